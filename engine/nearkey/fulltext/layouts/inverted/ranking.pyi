from typing import Self, final

from nearkey.buffer import Buffer
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.plan import Node
from nearkey.fulltext.query.scoring import Scoring
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey.postings.bitmaps import Bitmap

@final
class InvertedSearcher:
    def __new__(cls, readers: list[SegmentReader], deletions: list[Buffer | None]) -> Self: ...
    def rank(
        self, node: Node, scoring: Scoring, collector: TopCollector, filters: list[Bitmap] | None = None
    ) -> None: ...
    def matches(self, node: Node, scoring: Scoring, filters: list[Bitmap] | None = None) -> list[Bitmap]: ...
    def mark(self, scoring: Scoring, node: Node, segment: int, found: Bitmap) -> None: ...
    def score(self, node: Node, scoring: Scoring, segment: int, document: int) -> int: ...
