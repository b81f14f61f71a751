from typing import Any

from nearkey.fulltext.planning.planner import Planner
from nearkey.fulltext.query.plan import Node
from nearkey.fulltext.query.request import Typos
from nearkey.fulltext.segment.term_sets import TermSet
from nearkey.postings.bitmaps import Bitmap

def unfinished_word(
    planner: Planner, whole: Node, spelling: str, typos: Typos, pending: list[Any], follows: bool
) -> Node: ...
def band_of(planner: Planner, start: str, edits: int, among: list[Bitmap] | None = None) -> TermSet: ...
def covering_bands(pending: list[Any]) -> list[Any]: ...
def unfinished_phrase(planner: Planner, spellings: tuple[str, ...], times: int) -> Node: ...
