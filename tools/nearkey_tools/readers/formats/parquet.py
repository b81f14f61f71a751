"""A Parquet file: each row as a record of typed cells."""

import os
from collections.abc import Iterator
from typing import Any

import pyarrow
import pyarrow.parquet

from nearkey_tools.readers.records import Record, TypedRows
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile

_RATIO = 1000
_BATCH_ROWS = 1024
_BATCH_BYTES = 1 << 30


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    file.require(b"PAR1", "Parquet file")
    with file.on_disk() as path, file.blamed("Parquet file"), open(path, "rb") as stream:
        table = pyarrow.parquet.ParquetFile(stream)
        groups = [table.metadata.row_group(number) for number in range(table.num_row_groups)]
        sizes = [
            group.column(at).total_uncompressed_size for group in groups for at in range(group.num_columns)
        ]
        packed, unpacked, number = os.path.getsize(path), 0, 0
        file.check_unpacked(packed, sum(sizes), _RATIO)
        # A column's chunk may be one long value that each row repeats.
        batch_rows = max(1, min(_BATCH_ROWS, _BATCH_BYTES // max([1, *sizes])))
        names = [name for name in table.schema_arrow.names if not name.startswith("__index_level_")]
        rows = TypedRows(file.name, names)
        for batch in table.iter_batches(batch_rows, columns=names, use_threads=False):
            unpacked += batch.nbytes + batch.num_rows
            file.check_unpacked(packed, unpacked, _RATIO)
            for cells in zip(*map(_values, batch.columns), strict=True):
                number += 1
                yield Record(f"row {number}", rows.fields(cells))


def _values(column: Any) -> list[Any]:
    if pyarrow.types.is_float32(column.type):  # or 9.9 would be 9.899999618530273
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif (coarser := _in_microseconds(column.type)) != column.type:
        column = column.cast(coarser, safe=False)
    values: list[Any] = column.to_pylist(maps_as_pydicts="lossy")
    return values


def _in_microseconds(kind: Any) -> Any:
    """Python's dates hold no nanoseconds, which pandas writes."""
    if getattr(kind, "unit", None) != "ns":
        return kind
    if pyarrow.types.is_timestamp(kind):
        return pyarrow.timestamp("us", kind.tz)
    return pyarrow.duration("us") if pyarrow.types.is_duration(kind) else pyarrow.time64("us")
