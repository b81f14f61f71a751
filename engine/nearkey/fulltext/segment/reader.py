"""One segment's parts, each opened when it is first needed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from nearkey.containers.documents import decode_document
from nearkey.containers.segments import Segment
from nearkey.fulltext.segment.frames import Frames, Stored
from nearkey.fulltext.segment.ids import Ids
from nearkey.fulltext.text.analysis import Analyzer
from nearkey.fulltext.text.places import Text, field_name
from nearkey.lexicon.fuzzy import FuzzyIndex
from nearkey.pages.blob import Blob
from nearkey.pages.view import Reads, View
from nearkey_formats.collection import (
    DOCUMENTS_PART,
    FIELDS_PART,
    FRAMES_PART,
    IDS_PART,
    LENGTHS_PART,
    MAX_SEGMENT_DOCUMENTS,
    SUMMARY_PART,
    TERMS_PART,
    Summary,
    decode_strings,
)
from nearkey_formats.fields import DecodeError


class SegmentReader:
    def __init__(self, segment: Segment[SegmentReader], analyzer: Analyzer, positions: bool) -> None:
        self.segment = segment
        self.size = segment.size
        self.analyzer = analyzer
        self.positions = positions
        if not 0 < self.size <= MAX_SEGMENT_DOCUMENTS:
            raise DecodeError(f"segment {segment.number} cannot have {self.size} documents")

    @cached_property
    def ids(self) -> Ids:
        return Ids(self.segment.blob(IDS_PART), self.size)

    @cached_property
    def summary(self) -> Summary:
        return Summary.decode(self.segment.blob(SUMMARY_PART).read())

    @cached_property
    def lengths(self) -> Blob:
        return self.segment.blob(LENGTHS_PART)

    @cached_property
    def fields(self) -> list[str]:
        names = decode_strings(self.segment.blob(FIELDS_PART).read())
        if len(names) != self.summary.fields:
            raise DecodeError(f"segment {self.segment.number} does not name each of its fields")
        return [field_name(name) for name in names]

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.segment.blob(DOCUMENTS_PART), self.segment.blob(FRAMES_PART), self.size)

    @cached_property
    def fuzzy(self) -> FuzzyIndex:
        return FuzzyIndex(self.segment.blob)

    @cached_property
    def _view(self) -> View:
        return self.segment.subtree(TERMS_PART).view

    @property
    def measurements(self) -> list[Reads]:
        """Those that are in progress on the handle that reads it."""
        return self._view.measurements

    def live(self) -> Iterator[int]:
        """The ordinals of the documents that are not deleted now. Later changes do not show."""
        if self.segment.deletions is None:
            return iter(range(self.size))
        bits = self.segment.deletions.tobytes()
        return (ordinal for ordinal in range(self.size) if not bits[ordinal >> 3] >> (ordinal & 7) & 1)

    def records(self) -> Iterator[Stored]:
        """The id and the record of each of those."""
        return map(RecordCursor(self.frames).at, self.live())

    def stored_places(self) -> StoredPlaces:
        return StoredPlaces(self)


class RecordCursor:
    """Reads records by ordinal, and unpacks a frame once if they come in order."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._first = 0
        self._records: list[Stored] = []

    def at(self, ordinal: int) -> Stored:
        if not 0 <= ordinal - self._first < len(self._records):
            self._first, self._records = self._frames.around(ordinal)
        return self._records[ordinal - self._first]


class StoredPlaces:
    """Where terms stand in the stored documents, for one query on a segment that has no positions."""

    def __init__(self, reader: SegmentReader) -> None:
        self._analyzer = reader.analyzer
        self._numbers = {name: number for number, name in enumerate(reader.fields)}
        self._cursor = RecordCursor(reader.frames)
        self._ordinal = -1

    def of(self, ordinal: int, term: str) -> list[int]:
        """`field << 32 | position` for each occurrence, ascending."""
        if ordinal != self._ordinal:
            self._text = Text(decode_document(self._cursor.at(ordinal)[1]), self._analyzer)
            self._ordinal = ordinal
        places = self._text.places(term)
        return sorted(self._numbers.get(place.field, 0) << 32 | place.position for place in places)
