"""CSV and TSV: each row as a record of strings."""

from collections.abc import Iterator

from nearkey_tools.readers.records import Record, field_names, find_header, rows_with_id
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile, Source
from nearkey_tools.readers.tables import Row, Table, usual_width, warn_of_totals


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    table = _open_table(file.source(settings.encoding, settings.skip), settings)
    if not table.sample:
        return
    if settings.header:
        header = find_header(file.name, table.sample, settings)
        rows = table.rows_below(header)
    else:
        width, _ = usual_width(table.sample)
        header, rows = Row(0, [""] * width), table.rows_as_wide_as(width)
    names = field_names(header.cells)
    unnamed = [name for name, cell in zip(names, header.cells, strict=True) if not cell]
    row = header
    for row in rows:
        fields = dict(zip(names, row.cells, strict=True))
        for name in unnamed:
            if not fields[name]:
                del fields[name]
        yield Record(row.line, fields)
    warn_of_totals(file.name, row.line, row.cells[0])


def is_table(source: Source, settings: Settings) -> bool:
    """Whether a file that could be anything has a header with an id."""
    table = _open_table(source, settings)
    headers = rows_with_id(table.sample[:10], settings)
    if not headers or len(headers[0].cells) < 2:
        return False
    # Prose has commas too, so there the rows must bear the header out. Excel saves tabs as ".txt".
    below = [row for row in table.sample if row.line > headers[0].line]
    alike = sum(len(row.cells) == len(headers[0].cells) for row in below)
    return table.delimiter == "\t" or source.suffix != ".txt" or 2 * alike > len(below)


def _open_table(source: Source, settings: Settings) -> Table:
    return Table(source, settings, lambda rows: bool(rows_with_id(rows, settings)))
