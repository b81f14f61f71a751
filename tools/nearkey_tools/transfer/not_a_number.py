"""JSON has no NaN. A dump writes null in its place, and lists those places in the entry's field `nan`."""

from collections.abc import Iterator
from typing import Any

FIELD = "nan"

Place = list[str | int]


def places_in(value: object) -> Iterator[Place]:
    """The keys and indexes that lead to each NaN."""
    if isinstance(value, float) and value != value:
        yield []
    elif isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from ([step, *place] for place in places_in(member))


def restore(record: dict[str, Any]) -> None:
    try:
        for *steps, last in record.pop(FIELD):
            holder = record
            for step in steps:
                holder = holder[step]
            if holder[last] is not None:
                raise LookupError
            holder[last] = float("nan")
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"'{FIELD}' must list the ways to values that are null") from None
