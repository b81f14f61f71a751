from typing import final

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts.names.chunks import Chunk
from nearkey.fulltext.layouts.names.name import Names
from nearkey.fulltext.query.collector import TopCollector
from nearkey.postings.bitmaps import Bitmap

@final
class Run:
    def __new__(cls, chunk: Chunk, segment: int, base: int, deletions: Buffer | None) -> Run: ...
    @property
    def segment(self) -> int: ...
    @property
    def base(self) -> int: ...
    @property
    def size(self) -> int: ...

@final
class NameIndex:
    def __new__(cls, runs: list[Run]) -> NameIndex: ...
    @property
    def runs(self) -> list[Run]: ...
    def best(
        self, queries: Names, limit: int, least: int, allowed: list[Bitmap] | None
    ) -> list[TopCollector]: ...
    def later_matches(
        self, place: int, start: int, stop: int, least: int
    ) -> tuple[int, list[tuple[int, float, int, int]]]: ...
