"""A segment's stored documents. Each is beside its id, so it can be read when all else is lost."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from struct import Struct, pack
from typing import Any

from nearkey_formats.documents import MAX_RECORD_BYTES, decode_text, decode_value, encode_text
from nearkey_formats.fields import DecodeError, FieldReader, counted, varint

# How a record is packed.
PLAIN_RECORD = 0
ZSTD_RECORD = 1
TRAINED_RECORD = 2  # by zstd, with the segment's dictionary
PACKING_BITS = 2

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # starts every frame, and is not stored
ZSTD_DICTIONARY_MAGIC = b"\x37\xa4\x30\xec"
STORED_HEAD_SIZE = 8

STORED_HEAD = Struct("<II")  # a chunk's first ordinal and its documents


def decode_firsts(data: bytes) -> tuple[int, ...]:
    """The part `documents`: the first ordinal of each chunk."""
    return FieldReader(data).integers(Struct(f"<{-(-len(data) // 4)}I"))


def offset_at(index: int) -> int:
    """Where a chunk has the offset of one of its documents."""
    return STORED_HEAD_SIZE + 4 * index


def encode_chunk(first: int, documents: Sequence[tuple[str, int, bytes]]) -> bytes:
    """Each document is its id, its packing, and its record as that has packed it."""
    rows = [
        counted(encode_text(id)) + varint(len(packed) << PACKING_BITS | packing) + packed
        for id, packing, packed in documents
    ]
    offsets = accumulate(map(len, rows), initial=offset_at(len(rows) + 1))
    return b"".join([STORED_HEAD.pack(first, len(rows)), *(pack("<I", at) for at in offsets), *rows])


def read_packed(reader: FieldReader) -> tuple[str, int, int]:
    """A document's id, and the length and the packing of the record that follows."""
    return decode_text(reader.counted()), *divmod(reader.varint(), 1 << PACKING_BITS)


def decode_offsets(chunk: bytes) -> tuple[int, tuple[int, ...]]:
    """A chunk's first ordinal, and where each of its documents starts and the last ends."""
    reader = FieldReader(chunk)
    first, count = reader.integers(STORED_HEAD)
    return first, reader.integers(Struct(f"<{count + 1}I"))


def decode_stored(chunk: bytes, dictionary: bytes | None) -> Iterator[tuple[str, Any]]:
    unpacker, offsets = Unpacker(dictionary), decode_offsets(chunk)[1]
    return (unpacker.read(FieldReader(chunk, offset)) for offset in offsets[:-1])


class Unpacker:
    """Reads the documents of a segment that has this zstd dictionary, or none."""

    def __init__(self, dictionary: bytes | None) -> None:
        import zstandard  # the build reads this package's constants before any dependency is there

        self._decompressors = {ZSTD_RECORD: zstandard.ZstdDecompressor()}
        if dictionary is not None:
            try:
                trained = zstandard.ZstdDecompressor(zstandard.ZstdCompressionDict(dictionary))
            except zstandard.ZstdError as error:
                raise DecodeError(f"a segment's zstd dictionary cannot be read ({error})") from None
            self._decompressors[TRAINED_RECORD] = trained

    def read(self, reader: FieldReader) -> tuple[str, Any]:
        """The id and the document at the reader's position. The next follows at once."""
        id, length, packing = read_packed(reader)
        record = FieldReader(self._unpacked(reader.take(length), packing))
        document = decode_value(record)
        if record.remaining or not isinstance(document, str | dict):
            raise DecodeError("a stored document is malformed")
        return id, document

    def _unpacked(self, packed: bytes, packing: int) -> bytes:
        import zstandard

        if packing == PLAIN_RECORD:
            return packed
        frame = ZSTD_MAGIC + packed
        try:
            if packing in self._decompressors and 0 < zstandard.frame_content_size(frame) <= MAX_RECORD_BYTES:
                return self._decompressors[packing].decompress(frame)
        except zstandard.ZstdError as error:
            raise DecodeError(f"a stored document cannot be read ({error})") from None
        raise DecodeError("a stored document has a wrong packing or length")
