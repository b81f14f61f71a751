"""A sorted table: keys in front-coded blocks, each with the place of its data in a second part."""

from collections.abc import Iterator
from struct import Struct

from nearkey_formats.collection import TermEntry
from nearkey_formats.fields import DecodeError, FieldReader

BLOCK_KEYS = 16
TABLE_HEAD_SIZE = 8
MAX_TABLE_KEY = 1024

_HEAD = Struct("<II")  # a chunk's blocks and its keys


def decode_table(chunk: bytes) -> Iterator[tuple[bytes, TermEntry]]:
    """The keys of one chunk. Offsets are in the chunk of the second part that has the same number."""
    reader = FieldReader(chunk)
    blocks, keys = reader.integers(_HEAD)
    if blocks != -(-keys // BLOCK_KEYS):
        raise DecodeError(f"{blocks} blocks of a sorted table cannot hold {keys} keys")
    reader.take(12 * blocks + 4)
    key, offset = b"", 0
    for number in range(keys):
        if number % BLOCK_KEYS == 0:
            offset = reader.varint()
        key = key[: reader.varint()] + reader.counted()
        count, length, positions_length = reader.varint(), reader.varint(), reader.varint()
        yield key, TermEntry(count >> 1, offset, length, positions_length, bool(count & 1))
        offset += length + positions_length
