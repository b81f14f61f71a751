from collections.abc import Callable
from typing import Self, final

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts.filters.judging import Judge
from nearkey.fulltext.layouts.filters.lists import Incidence
from nearkey.fulltext.segment.scanner import Scanner

@final
class WordJudge(Judge):
    def __new__(
        cls,
        scanner: Scanner,
        query: dict[str, float],
        rarity: Callable[[str], float],
        snapshot: object,
        weights: list[float],
        measure: str,
        condition: Judge | None,
    ) -> Self: ...

@final
class GramJudge(Judge):
    def __new__(cls, scanner: Scanner, size: int) -> Self: ...
    def learn(self, record: bytes) -> None: ...
    def aim(self, record: bytes, measure: str) -> bool: ...

@final
class Clustering:
    def __new__(cls, incidence: Incidence, count: int) -> Self: ...
    @property
    def order(self) -> Buffer: ...
    @property
    def starts(self) -> Buffer: ...
    def step(self) -> None: ...
    def centroids(self) -> Buffer: ...
