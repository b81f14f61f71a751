from collections.abc import Iterator
from typing import Self, final

from nearkey.fulltext.segment.dictionary import Term
from nearkey.fulltext.segment.term_sets import TermSet
from nearkey.postings.bitmaps import Bitmap

SCORE_UNIT: float
NOTHING: Best
EVERYTHING: Boolean

class Node:
    def ceiling(self) -> int: ...

class Scored(Node):
    word: str
    field: str | None
    weight: float
    bonus: int
    distance: int
    documents: int
    whole: float
    @property
    def width(self) -> int: ...

@final
class Leaf(Scored):
    form: int
    def __init__(self, term: Term) -> None: ...
    @property
    def term(self) -> Term: ...

@final
class Terms(Scored):
    set: TermSet | None
    member_distance: int
    def leaves(self) -> list[Leaf]: ...

@final
class Phrase(Scored):
    @property
    def slots(self) -> list[Node]: ...

@final
class Best(Node):
    def __new__(cls, variants: list[Scored]) -> Self: ...
    @property
    def variants(self) -> list[Scored]: ...
    @property
    def width(self) -> int: ...

@final
class Near(Node):
    def __new__(cls, operands: list[Node], gaps: list[int]) -> Self: ...
    @property
    def operands(self) -> list[Node]: ...
    @property
    def gaps(self) -> list[int]: ...

@final
class Condition(Node):
    def __new__(cls, holders: list[Bitmap]) -> Self: ...
    @property
    def holders(self) -> list[Bitmap]: ...

@final
class Bonus:
    def __new__(cls, node: Node, needs: int) -> Self: ...
    @property
    def node(self) -> Node: ...
    @property
    def needs(self) -> int: ...

@final
class Boolean(Node):
    def __new__(
        cls,
        required: list[Node],
        optional: list[Node],
        excluded: list[Node],
        bonuses: list[Bonus] | None = None,
    ) -> Self: ...
    @property
    def required(self) -> list[Node]: ...
    @property
    def optional(self) -> list[Node]: ...
    @property
    def excluded(self) -> list[Node]: ...
    @property
    def bonuses(self) -> list[Bonus]: ...

def variants_of(node: Node) -> list[Scored]: ...
def children(node: Node) -> list[Node]: ...
def leaves(node: Node) -> Iterator[Leaf]: ...
def spelled_out(node: Node) -> Node: ...
