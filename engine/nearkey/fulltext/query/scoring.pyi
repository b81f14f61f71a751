from collections.abc import Mapping, Sequence
from typing import Self, final

from nearkey.fulltext.segment.reader import SegmentReader

K1: float
B: float

@final
class Scoring:
    def __new__(
        cls,
        readers: list[SegmentReader],
        mean_length: float,
        mean_field_lengths: dict[bytes, float] | None,
        weights: Mapping[str, float] | None,
    ) -> Self: ...
    @property
    def weights(self) -> Mapping[str, float] | None: ...

def field_weights(
    fields: Sequence[str], sought: str | None, weights: Mapping[str, float] | None
) -> list[float]: ...
