"""Names: each document's searchable text as a whole, with lists of its triads, for `match` and `duplicates`.

The weights come from all the segments together, so none is stored. A merge reads only the stored names.
"""

from __future__ import annotations

from collections.abc import Sequence

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts import JoinInput, Settings, Source
from nearkey.fulltext.layouts.names.chunks import Chunk, encode_chunk
from nearkey.fulltext.layouts.names.name import Names, names_of_documents
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey.lexicon.lookups.parallel import answer_all
from nearkey_formats.collection.names import CHUNK_NAMES, NAMES_PART
from nearkey_formats.segments import chunk_name

PARTS = (NAMES_PART,)


def write_parts(source: Source, settings: Settings) -> dict[bytes, Buffer]:
    names = names_of_documents(source.tokens, source.vocabulary)
    firsts = [*range(0, names.count, CHUNK_NAMES)]
    chunks = answer_all(lambda some: [encode_chunk(names, first) for first in some], firsts, 1, fewest=2)
    return {chunk_name(NAMES_PART, number): chunk for number, chunk in enumerate(chunks)}


def chosen(reader: SegmentReader) -> dict[str, int]:
    return {}


def join_chunk(inputs: Sequence[JoinInput], number: int, position: int) -> tuple[bytes, Buffer, int] | None:
    names, start = Names(), 0
    for each in inputs:
        if start <= position < start + each.size:
            position = start + _copy_names(each.reader, position - start, names, each.left_out)
        start += each.size
    return (chunk_name(NAMES_PART, number), encode_chunk(names, 0), position) if names.count else None


class _Verifier:
    """Makes a segment's chunks again, from the pieces in which its documents are indexed again."""

    def __init__(self, reader: SegmentReader) -> None:
        self._reader, self._names, self._number, self._agrees = reader, Names(), 0, True

    def add(self, piece: SegmentReader) -> None:
        position = 0
        while position < piece.size:
            position = _copy_names(piece, position, self._names, None)
            if self._names.count == CHUNK_NAMES:
                self._compare()

    def wrong_parts(self) -> list[bytes]:
        if self._names.count:
            self._compare()
        return (
            []
            if self._agrees and self._number == len(self._reader.parts.chunks(NAMES_PART))
            else [NAMES_PART]
        )

    def _compare(self) -> None:
        parts, name = self._reader.parts, chunk_name(NAMES_PART, self._number)
        self._agrees &= name in parts and parts.blob(name).read() == encode_chunk(self._names, 0).tobytes()
        self._names, self._number = Names(), self._number + 1


verifier = _Verifier


def open_chunk(reader: SegmentReader, first: int) -> Chunk:
    blob = reader.parts.blob(chunk_name(NAMES_PART, first // CHUNK_NAMES))
    return Chunk(blob, min(reader.size - first, CHUNK_NAMES))


def _copy_names(reader: SegmentReader, ordinal: int, names: Names, left_out: Buffer | None) -> int:
    """Add names from an ordinal on, until they fill a chunk. Gives the ordinal at which to go on."""
    while ordinal < reader.size and names.count < CHUNK_NAMES:
        first = ordinal - ordinal % CHUNK_NAMES
        ordinal = first + reader.opened(open_chunk, first).copy_names(ordinal - first, names, left_out, first)
    return ordinal
