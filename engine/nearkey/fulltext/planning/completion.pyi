from typing import Any

from nearkey.fulltext.planning.planner import Planner
from nearkey.fulltext.query.plan import Node
from nearkey.fulltext.query.request import Typos

def unfinished_word(
    planner: Planner, whole: Node, spelling: str, typos: Typos, pending: list[Any], follows: bool
) -> Node: ...
def covering_bands(pending: list[Any]) -> list[Any]: ...
def unfinished_phrase(planner: Planner, spellings: tuple[str, ...], times: int) -> Node: ...
