"""A segment's columns. A field that has none gets one for the moment, from the documents that matter."""

from collections.abc import Iterable

from nearkey.containers.parts import in_memory
from nearkey.fulltext.columns.column import Column
from nearkey.fulltext.columns.conditions import Conditions
from nearkey.fulltext.columns.writer import ColumnWriter
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey.postings.bitmaps import Bitmap, everything
from nearkey_formats.collection.columns import COLUMN
from nearkey_formats.documents import encode_text


def part_name(field: str) -> bytes:
    return COLUMN + encode_text(field)


def stored_column(reader: SegmentReader, field: str) -> Column | None:
    return reader.opened(_open, field) if part_name(field) in reader.parts else None


def _open(reader: SegmentReader, field: str) -> Column:
    return Column(reader.parts.blob(part_name(field)), reader.size)


def columns_of(
    reader: SegmentReader, fields: Iterable[str], among: Bitmap | None = None
) -> dict[str, Column]:
    """They are true of the documents `among`, or of all. Each of those is read once at most."""
    found = {field: stored_column(reader, field) for field in fields}
    writers = {field: ColumnWriter(field) for field, column in found.items() if column is None}
    if writers:
        following = 0
        for ordinal in range(reader.size) if among is None else among:
            record = reader.documents.record(ordinal)
            for writer in writers.values():
                writer.add_blanks(ordinal - following)
                writer.add_record(record)
            following = ordinal + 1
        for writer in writers.values():
            writer.add_blanks(reader.size - following)
    return {
        field: column or Column(in_memory(reader.parts, writers[field].finish()), reader.size)
        for field, column in found.items()
    }


def boost_of(reader: SegmentReader, field: str, ordinal: int) -> float:
    only = Bitmap(reader.size)
    only.add_range(ordinal, ordinal + 1)
    return memoryview(columns_of(reader, [field], only)[field].factors().tobytes()).cast("d")[1 + ordinal]


def passing(reader: SegmentReader, conditions: Conditions) -> Bitmap:
    """The documents that meet the conditions. Those that a stored column rules out are not read."""
    among = possibly_passing(reader, conditions, None)
    fields = [field for field in _fields_of(conditions) if stored_column(reader, field) is None]
    return (
        passing_in(conditions, columns_of(reader, _fields_of(conditions), among), among) if fields else among
    )


def possibly_passing(reader: SegmentReader, conditions: Conditions, among: Bitmap | None) -> Bitmap:
    """Those of some documents, or of all, that no stored column rules out."""
    columns = {field: column for field in _fields_of(conditions) if (column := stored_column(reader, field))}
    return passing_in(conditions, columns, everything(reader.size) if among is None else among)


def passing_in(conditions: Conditions, columns: dict[str, Column], among: Bitmap) -> Bitmap:
    """A test of a field that is not among the columns is passed."""
    found = Bitmap(among.size)
    for tests in conditions:
        left = among.copy()
        for field, ranges, negated in tests:
            if field in columns and negated:
                left -= columns[field].holding(ranges)
            elif field in columns:
                left &= columns[field].holding(ranges)
        found |= left
    return found


def _fields_of(conditions: Conditions) -> set[str]:
    return {test.field for tests in conditions for test in tests}
