"""From the counts of stored values to the facets that a search gives."""

from collections.abc import Iterable, Mapping
from typing import Any

from nearkey_formats.collection.columns import TEXT_VALUE, TRUTH_VALUE, decode_scalar

Counts = dict[bytes, int]


class _Apart(int):
    """Stands for one of True and 1, or of False and 0, where a facet has both. To a dict they are equal."""

    value: bool | int

    def __new__(cls, value: bool | int) -> "_Apart":
        self = super().__new__(cls, value)
        self.value = value
        return self

    def __eq__(self, other: object) -> bool:
        other = other.value if isinstance(other, _Apart) else other
        return isinstance(other, bool) == isinstance(self.value, bool) and self.value == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        return repr(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Apart, (self.value,)


def summed(counts: Iterable[Counts]) -> Counts:
    total: Counts = {}
    for each in counts:
        total |= {value: count + total.get(value, 0) for value, count in each.items()} if total else each
    return total


def commonest(counts: Mapping[bytes, int], size: int) -> dict[Any, int]:
    """Equally common values are in their own order."""
    stored = sorted(sorted(counts), key=counts.__getitem__, reverse=True)[:size]
    values: list[Any] = [
        value[1:].decode() if value[0] == TEXT_VALUE and value.isascii() else decode_scalar(value)
        for value in stored
    ]
    if any(value[0] == TRUTH_VALUE for value in stored):
        values = [_Apart(value) if value in (0, 1) and values.count(value) > 1 else value for value in values]
    return dict(zip(values, map(counts.__getitem__, stored), strict=True))
