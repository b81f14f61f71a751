from collections.abc import Iterable
from typing import final

from nearkey.lexicon.search import Index
from nearkey.lexicon.segment.automaton import Automaton

class Prior:
    def cost_of(self, key: str) -> float: ...

@final
class Candidates:
    def __init__(
        self, segments: Iterable[tuple[Automaton, Index]], prior: Prior, margin: float = 0
    ) -> None: ...
    def holds(self, typed: str) -> bool: ...
    def starting_at(self, typed: str, start: int, mistyped: bool) -> list[tuple[int, float, str]]: ...
    def near(self, typed: str, max_distance: int) -> list[tuple[int, float, str]]: ...
