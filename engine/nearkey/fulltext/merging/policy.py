"""Which neighbours should become one segment."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nearkey_formats.collection import MAX_SEGMENT_DOCUMENTS

# So many segments of like size are merged. A byte is then rewritten once for each fivefold growth of its
# collection, and a search meets two segments for each.
FAN_IN = 5
MOST_INPUTS = 32
WASTEFUL = 4  # a segment is rewritten once one in so many of its documents is deleted
MOST_BYTES = 2 << 30  # keeps a segment's offsets and its count of words within 32 bits
MOST_HELD_BYTES = 96 << 20  # of parts that a merge makes in memory
# While a merge runs, the file holds its input and its output. So it takes a share of its collection at most.
SPREAD_SHARE = 3
ALWAYS_SPREAD_BYTES = 4 << 20


class Size(NamedTuple):
    """Of a segment. Bytes are those of its live documents."""

    bytes: int
    held_bytes: int
    documents: int
    deleted: int
    is_fresh: bool  # this transaction wrote it, so its pages can be reused while it is being merged


def first_outweighed(sizes: Sequence[int]) -> int:
    """By their bytes alone, the place before which no segment can be due to merge with the newer ones."""
    rest = sum(sizes)
    for place in range(len(sizes) - FAN_IN + 1):
        if rest >= (FAN_IN - 1) * sizes[place]:
            return place
        rest -= sizes[place]
    return len(sizes)


def due_merges(sizes: Sequence[Size | None], total: int) -> Iterator[range]:
    """Places in the list of segments, in which None stands for one that cannot be merged now."""
    start = 0 if any(sizes) else len(sizes)
    while start < len(sizes):
        stop = _stop_of_merge(sizes, start, max(total // SPREAD_SHARE, ALWAYS_SPREAD_BYTES))
        if stop > start:
            yield range(start, stop)
        start = max(stop, start + 1)


def longest_run(sizes: Sequence[Size | None], start: int, most_bytes: int = MOST_BYTES) -> list[Size]:
    """As many from one on as fit in a segment. Only fresh ones may pass `most_bytes`."""
    run: list[Size] = []
    size = held = documents = 0
    for each in sizes[start : start + MOST_INPUTS]:
        if each is None:
            break
        size, held, documents = size + each.bytes, held + each.held_bytes, documents + each.documents
        most_bytes = most_bytes if not each.is_fresh or (run and not run[0].is_fresh) else MOST_BYTES
        if run and (
            size > min(most_bytes, MOST_BYTES) or held > MOST_HELD_BYTES or documents > MAX_SEGMENT_DOCUMENTS
        ):
            break
        run.append(each)
    return run


def _stop_of_merge(sizes: Sequence[Size | None], start: int, most_bytes: int) -> int:
    """A segment is merged with the newer ones once those are about as large as four of its like."""
    first = sizes[start]
    if first is None:
        return start
    if start + FAN_IN <= len(sizes):
        run = longest_run(sizes, start, most_bytes)
        if len(run) >= FAN_IN and sum([each.bytes for each in run]) >= (FAN_IN - 1) * first.bytes:
            return start + len(run)
    return start + (WASTEFUL * first.deleted >= first.documents + first.deleted)
