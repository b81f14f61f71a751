"""An index as immutable segments and a record of deletions, merged in tiers inside ordinary transactions."""

from __future__ import annotations

from nearkey.errors import LimitError
from nearkey_formats.segments import (
    CHUNK_BYTES,
    DELETIONS,
    MANIFEST_KEY,
    MAX_SEGMENT_ENTRIES,
    PARTS,
    chunk_key,
    decode_manifest,
    deletions_prefix,
    encode_manifest,
    parts_prefix,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Container, Iterable, Iterator
    from typing import Generic, TypeVar

    from nearkey.btree.tree import Tree
    from nearkey.buffer import Buffer
    from nearkey.containers.deletions import Deletions
    from nearkey.pages.blob import Blob

    Reader = TypeVar("Reader")
else:
    Reader = None

    class Generic:
        """Stands in for typing's, which takes longer to import than all of nearkey."""

        def __class_getitem__(cls, parameter):
            return cls


# A segment joins the newer ones after it once it is at most this many times their size. So each is
# larger than the next by that factor, and a million entries make at most eight.
TIER_RATIO = 6


class Segment(Generic[Reader]):
    """Named parts that never change once they are published, and hold `size` numbered entries."""

    def __init__(self, tree: Tree, open: Callable[[Segment[Reader]], Reader], number: int) -> None:
        self.number = number
        self.size = self.deleted = 0
        self.full = False
        self._tree = tree
        self._open = open
        self._reader: Reader | None = None
        self._deletions: Deletions | None = None

    @property
    def live(self) -> int:
        return self.size - self.deleted

    @property
    def reader(self) -> Reader:
        if self._reader is None:
            reader = self._open(self)
            if self._reader is None:  # or else another thread was quicker, and all must share one
                self._reader = reader
        return self._reader

    def forget_reader(self) -> None:
        self._reader = None

    @property
    def deletions(self) -> Buffer | None:
        """A bit for each entry, lowest first; None if nothing is deleted."""
        return self._record().bitmap() if self.deleted else None

    def is_deleted(self, entry: int) -> bool:
        return self.deleted > 0 and entry in self._record()

    def has(self, name: bytes) -> bool:
        return self._prefix + name in self._tree

    def get(self, name: bytes) -> bytes | None:
        return self._tree.get(self._prefix + name)

    def blob(self, name: bytes) -> Blob:
        blob = self._tree.blob(self._prefix + name)
        if blob is None:
            raise self._tree.damaged(f"segment {self.number} lacks its part {name!r}")
        return blob

    def subtree(self, name: bytes) -> Tree:
        return self._tree.subtree(self._prefix + name)

    def put(self, name: bytes, value: bytes | Buffer) -> None:
        self._tree.put(self._prefix + name, value)

    def remove(self, name: bytes) -> None:
        self._tree.delete(self._prefix + name)

    @property
    def _prefix(self) -> bytes:
        return parts_prefix(self.number)

    def _record(self) -> Deletions:
        if self._deletions is None:
            from nearkey.containers.deletions import Deletions

            self._deletions = Deletions(self._tree, self.number, self.size)
        return self._deletions


class Segments(Generic[Reader]):
    """A container's segments, oldest first. `open` makes a segment's reader when it is first needed."""

    def __init__(self, tree: Tree, open: Callable[[Segment[Reader]], Reader]) -> None:
        self._tree = tree
        self._open = open
        self._next_number, listings = decode_manifest(tree.get(MANIFEST_KEY) or encode_manifest(0, []))
        self._listed: list[Segment[Reader]] = []
        self._changed = False
        for listing in listings:
            segment = Segment(tree, open, listing[0])
            segment.size, segment.deleted, segment.full = listing[1:]
            self._listed.append(segment)

    def __iter__(self) -> Iterator[Segment[Reader]]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    @property
    def changed(self) -> bool:
        """Since they were last saved."""
        return self._changed

    @property
    def live(self) -> int:
        return sum(segment.live for segment in self._listed)

    def create(self) -> Segment[Reader]:
        """A segment to put parts into, which is not listed until it is published."""
        self._next_number += 1
        self._changed = True
        return Segment(self._tree, self._open, self._next_number - 1)

    def resume(self, number: int) -> Segment[Reader]:
        """One that an earlier transaction created, and did not publish."""
        if number >= self._next_number or any(segment.number == number for segment in self._listed):
            raise self._tree.damaged(f"segment {number} cannot be the one that a merge is writing")
        return Segment(self._tree, self._open, number)

    def publish(self, segment: Segment[Reader], size: int, full: bool = False) -> None:
        """A full segment stays out of merges until half of it is deleted."""
        if size > MAX_SEGMENT_ENTRIES:
            raise LimitError(f"a segment holds at most {MAX_SEGMENT_ENTRIES:,} entries")
        segment.size, segment.full = size, full
        self._listed = [*self._listed, segment]
        self._changed = True

    def delete(self, segment: Segment[Reader], entry: int) -> None:
        if segment._record().add(entry):
            segment.deleted += 1
            self._changed = True

    def settle(self, merge: Callable[[list[Segment[Reader]]], None]) -> None:
        """Merge what the tiers call for, and record the result.

        `merge` creates and publishes segments with the live entries of some neighbours, in their order.
        """
        if self._changed:
            self.drop_empty()
            for sources in _due_merges(self._listed):
                self.merge(sources, merge)
            self.save()

    def merge(self, sources: list[Segment[Reader]], merge: Callable[[list[Segment[Reader]]], None]) -> None:
        before = len(self._listed)
        merge(list(sources))
        self.replace(sources, len(self._listed) - before)

    def merge_all(self, merge: Callable[[list[Segment[Reader]]], None], force: bool = False) -> None:
        self.drop_empty()
        if any(force or segment.deleted or len(self._listed) > 1 for segment in self._listed):
            self.merge(self._listed, merge)
        self.save()

    def replace(self, sources: list[Segment[Reader]], count: int) -> None:
        """Put the last `count` segments that were published in the place of some neighbours."""
        start, kept = self._listed.index(sources[0]), len(self._listed) - count
        self._listed = self._listed[:start] + self._listed[kept:] + self._listed[start + len(sources) : kept]
        self._free(sources)
        self._changed = True

    def drop_empty(self, spared: Container[int] = ()) -> None:
        if empty := [
            each for each in self._listed if each.size == each.deleted and each.number not in spared
        ]:
            self._free(empty)
            self._listed = [segment for segment in self._listed if segment not in empty]

    def clear(self) -> None:
        self._free(self._listed)
        self._listed = []
        self.save()

    def save(self) -> None:
        for segment in self._listed:
            if segment._deletions is not None:
                segment._deletions.flush()
        listings = [(each.number, each.size, each.deleted, each.full) for each in self._listed]
        self._tree.put(MANIFEST_KEY, encode_manifest(self._next_number, listings))
        self._changed = False

    def check(self, unlisted: Iterable[int] = ()) -> Iterator[str]:
        """`unlisted` are the numbers of segments that are still being written."""
        for segment in self._listed:
            marked = int.from_bytes(segment._record().bitmap().tobytes(), "little")
            if marked.bit_count() != segment.deleted or marked.bit_length() > segment.size:
                yield f"the deletions of segment {segment.number} are not the {segment.deleted} that it lists"
        numbers = [*(segment.number for segment in self._listed), *unlisted]
        if len({*numbers}) < len(numbers):
            yield "a segment is listed twice"
        for family, prefix_of in (PARTS, parts_prefix), (DELETIONS, deletions_prefix):
            prefixes = tuple(map(prefix_of, numbers))
            for key in self._tree.keys(prefix=family):
                if not key.startswith(prefixes):
                    yield f"the key {key!r} belongs to no listed segment"

    def _free(self, segments: list[Segment[Reader]]) -> None:
        """Listing keys writes the tree's nodes, which a segment that is under one key need not cause."""
        prefixes = [each._prefix for each in segments if not self._tree.delete(each._prefix)]
        for key in [key for prefix in prefixes for key in self._tree.keys(prefix=prefix)]:
            self._tree.delete(key)
        for segment in segments:
            for chunk in range(-(-segment.size // (8 * CHUNK_BYTES)) if segment.deleted else 0):
                self._tree.delete(chunk_key(segment.number, chunk))
            segment.forget_reader()


def _due_merges(listed: list[Segment[Reader]]) -> list[list[Segment[Reader]]]:
    """Groups of neighbours that should each become one segment."""
    wasteful = [2 * segment.deleted >= segment.size for segment in listed]
    stays = [segment.full and not waste for segment, waste in zip(listed, wasteful, strict=True)]
    groups = []
    end = len(listed)
    while end:
        start = end - 1
        if not stays[start]:
            walled_in = end < len(listed) and stays[end]  # nothing newer will ever join these
            live = listed[start].live
            while (
                start and not stays[start - 1] and (walled_in or listed[start - 1].live <= TIER_RATIO * live)
            ):
                start -= 1
                live += listed[start].live
            if end - start > 1 or wasteful[start]:
                groups.append(listed[start:end])
        end = start
    return groups
