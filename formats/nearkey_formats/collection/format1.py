"""The segments of format 1: documents in frames of several, and a dictionary in nested trees."""

from struct import Struct
from typing import Any, NamedTuple

from nearkey_formats.catalog import PLAIN_VALUE, ZSTD_VALUE
from nearkey_formats.collection import TermEntry
from nearkey_formats.documents import decode_text, decode_value
from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.limits import MAX_VALUE_BYTES

FRAMES_PART = b"frames"
FRAME = Struct("<II")
FRAME_BYTES = 32 << 10  # a frame ends with the document that brings it to this size


class Frame(NamedTuple):
    """The ordinal of the first document, and each id with its document."""

    first: int
    documents: list[tuple[str, Any]]


def decode_entry(data: bytes) -> TermEntry:
    """A value in the tree `terms`. It stops short without positions, and shorter without postings."""
    reader = FieldReader(data)
    documents, offset, length, positions = (reader.varint() if reader.remaining else 0 for _ in range(4))
    return TermEntry(documents, offset, length, positions)


def decode_frame_table(data: bytes) -> list[tuple[int, int]]:
    """Each frame's first ordinal and offset, then the number of documents and the frames' length."""
    if len(data) % FRAME.size or len(data) < 2 * FRAME.size:
        raise DecodeError(f"a table of frames cannot have {len(data)} bytes")
    return list(FRAME.iter_unpack(data))


def read_frame(reader: FieldReader) -> Frame:
    """The frame at the reader's position. The next one follows it at once."""
    content = FieldReader(_unpacked(reader.counted()))
    frame = Frame(content.varint(), [])
    while content.remaining:
        frame.documents.append((decode_text(content.counted()), decode_value(content)))
    return frame


def _unpacked(stored: bytes) -> bytes:
    import zstandard  # the build reads this package's constants before any dependency is there

    mark, packed = FieldReader(stored).take(1)[0], stored[1:]
    try:
        if mark == ZSTD_VALUE and 0 < zstandard.frame_content_size(packed) <= MAX_VALUE_BYTES:
            return zstandard.decompress(packed)
    except zstandard.ZstdError as error:
        raise DecodeError(f"a frame of documents cannot be read ({error})") from None
    if mark != PLAIN_VALUE:
        raise DecodeError("a frame of documents has a wrong mark or length")
    return packed
