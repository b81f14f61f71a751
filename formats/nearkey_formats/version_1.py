"""What only files of format 1 have: a header that lists its free runs at a fixed width."""

from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.freespace import encode_runs

RUN_COUNT = Struct("<I")
FREE_RUN = Struct("<QII")
MAX_RUNS = 200


def read_runs(reader: FieldReader) -> bytes:
    """The free runs, encoded as later versions have them."""
    (count,) = reader.integers(RUN_COUNT)
    if count > MAX_RUNS:
        raise DecodeError("there are too many free runs")
    return encode_runs(FREE_RUN.iter_unpack(reader.take(count * FREE_RUN.size)))
