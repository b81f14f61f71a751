from collections.abc import Callable
from typing import Any, final

from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.request import Request
from nearkey.fulltext.segment.reader import SegmentReader

@final
class Hit:
    def __init__(self, id: str, score: float, _request: Request | None = None) -> None: ...
    @property
    def id(self) -> str: ...
    @property
    def score(self) -> float: ...
    @property
    def document(self) -> Any: ...
    @property
    def _request(self) -> Request | None: ...
    @property
    def _record(self) -> bytes | None: ...
    @property
    def _reader(self) -> SegmentReader | None: ...
    @property
    def _ordinal(self) -> int: ...

@final
class Hits(list[Hit]):
    total: int | None
    facets: dict[str, dict[Any, int]] | None
    def snippets(
        self, *, width: int = 160, marks: tuple[str, str] = ..., escape: Callable[[str], str] | None = None
    ) -> list[str]: ...

def best_hits(
    collector: TopCollector,
    offset: int,
    readers: list[SegmentReader],
    request: Request,
    documents: bool,
    collection: object,
) -> Hits: ...
def listed_hits(
    rows: list[tuple[float, int, int]],
    readers: list[SegmentReader],
    request: Request,
    documents: bool,
    collection: object = None,
) -> Hits: ...
