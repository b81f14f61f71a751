"""What is left of the parts of a collection's segments, and of those that nothing leads to any more."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from nearkey_formats.collection import (
    ANALYSIS_PART,
    DOCUMENTS_PART,
    IDS_PART,
    LENGTHS_PART,
    POSTINGS_PART,
    SUMMARY_PART,
    TERMS_PART,
    ZSTD_COPY_PART,
    ZSTD_PART,
)
from nearkey_formats.collection.stored import ZSTD_DICTIONARY_MAGIC
from nearkey_formats.fields import DecodeError
from nearkey_formats.node import EXTENT, LINK, SUBTREE, Entry, Link
from nearkey_formats.segments import PARTS, chunk_name, part_of, split_key
from nearkey_tools.inspection.walking import Leaves, walk
from nearkey_tools.rescue.chunks import is_chunk
from nearkey_tools.rescue.compounds import Unnamed, is_compound, split_compound
from nearkey_tools.rescue.format1 import holds_frames
from nearkey_tools.rescue.segments import Cell, Directory, Segment
from nearkey_tools.rescue.wreck import Stored, Wreck

WHOLE = b""  # the name that `Segment.parts` gives to a segment that is under one key

_TELLING = {ANALYSIS_PART, DOCUMENTS_PART, IDS_PART, LENGTHS_PART, SUMMARY_PART, ZSTD_PART, ZSTD_COPY_PART}
_CHUNKED = DOCUMENTS_PART, POSTINGS_PART, TERMS_PART


class Remains:
    """Of one segment. `strays` are chunks of documents that have lost their names, as have `dictionaries`."""

    def __init__(self, wreck: Wreck, cells: dict[bytes, Cell], *, packed: bool = True) -> None:
        self.cells = cells
        self.packed = packed
        self.holes: list[int] = []  # the damaged nodes of its tree
        self.strays: list[Link] = []
        self.dictionaries: list[bytes] = []
        self._wreck = wreck

    @property
    def unnamed(self) -> list[Unnamed]:
        return self._compound[1]

    def names(self) -> list[bytes]:
        return sorted({*self.cells, *self._compound[0]} - {WHOLE})

    def part(self, name: bytes) -> Stored | None:
        try:
            return self._wreck.read(*self.cells[name])
        except (KeyError, DecodeError):
            return self._compound[0].get(name) if name != WHOLE else None

    def stray(self, link: Link) -> Stored:
        return self._wreck.read(EXTENT, LINK.pack(*link))

    def whole(self, name: bytes) -> bytes | None:
        part = self.part(name)
        return None if part is None or part.gaps else part.data

    def commit(self) -> int:
        cells = self.cells | {b"%d" % link[0]: (EXTENT, LINK.pack(*link)) for link in self.strays}
        return Segment(0, None, set(), cells, False).commit(self._wreck.site.pages)

    @cached_property
    def _compound(self) -> tuple[dict[bytes, Stored], list[Unnamed]]:
        value = self.part(WHOLE)
        return ({}, []) if value is None else split_compound(value)


class Finder:
    """Gives the remains of each segment in a directory, whether it is listed or a merge is still writing it.

    Pages that nothing leads to are known to be a segment's own if its tree is the only damaged one, and the
    free pages are known. Otherwise they are `loose`, and might be any segment's, or a merge's output.
    """

    def __init__(self, wreck: Wreck, directory: Directory) -> None:
        self._wreck = wreck
        self.nested: dict[int, Remains] = {}
        for key, (tag, rest) in directory.cells.items():
            family, number, name = split_key(key) or (None, 0, b"")
            if (family, name, tag) == (PARTS, WHOLE, SUBTREE):
                self.nested[number] = self._tree(LINK.unpack(rest))
        damaged = [remains for remains in self.nested.values() if remains.holes]
        self._linked = _extents_in(directory.cells).union(
            *(_extents_in(each.cells) for each in self.nested.values())
        )
        self._roots = {LINK.unpack(rest)[0] for tag, rest in directory.cells.values() if tag == SUBTREE}
        self.has_loose = bool(damaged or directory.holes)
        if len(damaged) == 1 and not directory.holes and wreck.site.proven:
            for found in self.loose():
                damaged[0].cells |= found.cells
                damaged[0].holes += found.holes
                damaged[0].strays += found.strays
                damaged[0].dictionaries = found.dictionaries
            self.has_loose = False

    def remains(self, segment: Segment) -> Remains:
        if segment.number in self.nested:
            return self.nested[segment.number]
        return Remains(self._wreck, segment.parts, packed=WHOLE in segment.parts)

    def loose(self) -> list[Remains]:
        """Trees of parts, compound values and chunks of documents, the oldest first."""
        if not self.has_loose:
            return []
        wreck, site = self._wreck, self._wreck.site
        trees = (self._tree(root) for root in site.roots[wreck.container.owner] if root[0] not in self._roots)
        found = [tree for tree in trees if are_parts([(key, *cell) for key, cell in tree.cells.items()])]
        linked = self._linked.union(*(_extents_in(tree.cells) for tree in found))
        dictionaries = list(self._dictionaries(linked, [*found, *self.nested.values()]))
        for link in wreck.loose_extents(holds_documents, linked):
            cell = EXTENT, LINK.pack(*link)
            if is_chunk(extent := wreck.read(*cell)):
                found.append(Remains(wreck, {}))
                found[-1].strays.append(link)
            elif is_compound(extent):
                found.append(Remains(wreck, {WHOLE: cell}))
            else:
                found.append(Remains(wreck, {DOCUMENTS_PART: cell}, packed=False))
        for remains in found:
            commit = remains.commit()
            nearest = sorted(dictionaries, key=lambda each: (each[0] > commit, abs(commit - each[0])))
            remains.dictionaries = list(dict.fromkeys(dictionary for _, dictionary in nearest))
        return sorted(found, key=Remains.commit)

    def _dictionaries(self, linked: set[int], trees: list[Remains]) -> Iterator[tuple[int, bytes]]:
        """Those that may belong to loose chunks, with their commits. No dictionary ends in a zero byte."""
        for link in self._wreck.loose_extents(_is_dictionary, linked):
            data = self._wreck.read(EXTENT, LINK.pack(*link)).data
            yield self._wreck.site.pages.trailer(link[0]).commit, data.rstrip(b"\0")
        for tree in trees:
            dictionary = tree.whole(ZSTD_PART) or tree.whole(ZSTD_COPY_PART)
            if dictionary and (tree.holes or chunk_name(DOCUMENTS_PART, 0) not in tree.cells):
                yield tree.commit(), dictionary

    def _tree(self, root: tuple[int, ...]) -> Remains:
        remains = Remains(self._wreck, {})
        for visit in walk(self._wreck.site.pages, root, self._wreck.container.owner, Leaves.ENTRIES):
            if visit.node is None:
                remains.holes.append(visit.page)
            elif not visit.level:
                remains.cells |= {key: (tag, rest) for key, tag, rest in visit.node.entries}
        return remains


def are_parts(cells: list[Entry]) -> bool:
    """Whether cells are of a segment's nested tree. Words can be such names, but have no chunks."""
    names = {key for key, _, _ in cells}
    chunked = any(part_of(name) in _CHUNKED and len(name) == len(part_of(name)) + 5 for name in names)
    return chunked or any(tag == EXTENT and key in _TELLING for key, tag, _ in cells)


def holds_documents(extent: Stored) -> bool:
    with suppress(DecodeError):
        return is_chunk(extent) or is_compound(extent) or holds_frames(extent)
    return False


def _is_dictionary(extent: Stored) -> bool:
    return extent.data.startswith(ZSTD_DICTIONARY_MAGIC) and not extent.gaps


def _extents_in(cells: dict[bytes, Cell]) -> set[int]:
    return {LINK.unpack(rest)[0] for tag, rest in cells.values() if tag == EXTENT}
