"""The parts of one segment, of which only the bytes that are asked for are read.

A segment is a key for each part, or else one key: a compound value, or a nested tree of parts.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import count, takewhile
from typing import NamedTuple

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.file import Tree
from nearkey_formats.node import EXTENT, INLINE, LINK, SUBTREE
from nearkey_formats.page import EXTENT_PAGE, TRAILER_SIZE
from nearkey_formats.pages import Pages
from nearkey_formats.segments import (
    CHUNK_BYTES,
    Listing,
    chunk_key,
    chunk_name,
    parts_prefix,
)


class _Place(NamedTuple):
    """Some bytes of the value that a key has in the tree of parts."""

    key: bytes
    tag: int
    rest: bytes
    offset: int
    size: int


class Parts:
    def __init__(self, pages: Pages, directory: Tree, listing: Listing) -> None:
        self.number, self.size, self.deleted, _ = listing
        self._pages = pages
        self._payload = pages.page_size - TRAILER_SIZE
        self._directory = directory
        self._key = parts_prefix(self.number)
        self._places: dict[bytes, _Place | None] = {}
        self._deletions: dict[int, int] = {}

    @property
    def packed(self) -> bool:
        """Whether it is under one key."""
        return self._whole is not None

    def __contains__(self, name: bytes) -> bool:
        return self._find(name) is not None

    def __iter__(self) -> Iterator[bytes]:
        if self._compound is not None:
            return iter(self._compound)
        tree, prefix = self._home
        keys = (key for _, node in tree.nodes() if not node.level for key, _, _ in node.entries)
        return (key.removeprefix(prefix) for key in keys if key.startswith(prefix))

    def chunks(self, name: bytes) -> list[bytes]:
        """The names of a part's chunks."""
        return list(takewhile(self.__contains__, (chunk_name(name, number) for number in count())))

    def is_tree(self, name: bytes) -> bool:
        return (place := self._find(name)) is not None and place.tag == SUBTREE

    def subtree(self, name: bytes) -> Tree:
        return self._directory.subtree(self._key + name)

    def read(self, name: bytes, start: int = 0, stop: int | None = None) -> bytes:
        place = self._value(name)
        stop = place.size if stop is None else stop
        if not start <= stop <= place.size:
            raise DecodeError(f"the part {name!r} has {place.size} bytes, and no bytes {start} to {stop}")
        return self._read(place, start, stop)

    def pages(self, name: bytes, start: int, stop: int) -> list[int]:
        """The first and the last page of some bytes of a part; nothing for no bytes."""
        place = self._value(name)
        if start >= stop:
            return []
        if place.tag == INLINE:
            return [self._home[0].leaf_of(place.key)] * 2
        span = self._span(place, start, stop)
        return [span[0], span[-1]]

    def is_deleted(self, entry: int) -> bool:
        chunk, bit = divmod(entry, 8 * CHUNK_BYTES)
        if self.deleted and chunk not in self._deletions:
            stored = self._directory.get(chunk_key(self.number, chunk))
            self._deletions[chunk] = int.from_bytes(stored or b"", "little")
        return bool(self._deletions.get(chunk, 0) >> bit & 1)

    @cached_property
    def _whole(self) -> _Place | None:
        return _place_of(self._directory, self._key)

    @cached_property
    def _home(self) -> tuple[Tree, bytes]:
        """The tree that has the parts, and what their keys start with."""
        if self._whole is not None and self._whole.tag == SUBTREE:
            return self._directory.subtree(self._key), b""
        return self._directory, self._key

    @cached_property
    def _compound(self) -> dict[bytes, _Place] | None:
        whole, places = self._whole, {}
        if whole is None or whole.tag == SUBTREE:
            return None
        reader = FieldReader(self._read(whole, 0, whole.size))
        while reader.remaining:
            name, size = reader.counted(), len(reader.counted())
            places[name] = whole._replace(offset=reader.position - size, size=size)
        return places

    def _find(self, name: bytes) -> _Place | None:
        if self._compound is not None:
            return self._compound.get(name)
        if name not in self._places:
            tree, prefix = self._home
            self._places[name] = _place_of(tree, prefix + name)
        return self._places[name]

    def _value(self, name: bytes) -> _Place:
        place = self._find(name)
        if place is None or place.tag not in (INLINE, EXTENT):
            raise DecodeError(f"segment {self.number} lacks its part {name!r}")
        return place

    def _read(self, place: _Place, start: int, stop: int) -> bytes:
        if place.tag == INLINE:
            return place.rest[place.offset + start : place.offset + stop]
        stamp, span = LINK.unpack(place.rest)[1], self._span(place, start, stop)
        data = b"".join(self._pages.referenced(page, stamp, EXTENT_PAGE) for page in span)
        return data[(place.offset + start) % self._payload :][: stop - start]

    def _span(self, place: _Place, start: int, stop: int) -> range:
        first, start, stop = LINK.unpack(place.rest)[0], place.offset + start, place.offset + stop
        return range(first + start // self._payload, first - (-stop // self._payload))


def _place_of(tree: Tree, key: bytes) -> _Place | None:
    if (cell := tree.cell(key)) is None:
        return None
    tag, rest = cell
    return _Place(key, tag, rest, 0, len(rest) if tag == INLINE else LINK.unpack(rest)[2])
