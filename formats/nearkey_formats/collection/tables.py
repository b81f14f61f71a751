"""A sorted table: keys in front-coded blocks, each with the place of its data in a second part."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from struct import Struct, pack

from nearkey_formats.collection import TermEntry, shared_length
from nearkey_formats.fields import DecodeError, FieldReader, counted, varint

BLOCK_KEYS = 16
TABLE_HEAD_SIZE = 8
MAX_TABLE_KEY = 1024

TABLE_HEAD = Struct("<II")  # a chunk's blocks and its keys
BLOCK_BOUNDS = Struct("<II")  # two neighbours among the offsets of the blocks


def bounds_at(blocks: int, block: int) -> int:
    """Where a chunk of so many blocks says where one of them starts and ends."""
    return TABLE_HEAD_SIZE + 8 * blocks + 4 * block


def encode_table(entries: Sequence[tuple[bytes, TermEntry]]) -> bytes:
    """One chunk."""
    groups = [entries[start : start + BLOCK_KEYS] for start in range(0, len(entries), BLOCK_KEYS)]
    heads, blocks = [group[0][0][:8].ljust(8, b"\0")[::-1] for group in groups], [*map(_encode_block, groups)]
    offsets = accumulate(map(len, blocks), initial=bounds_at(len(blocks), len(blocks) + 1))
    return b"".join(
        [TABLE_HEAD.pack(len(blocks), len(entries)), *heads, *(pack("<I", at) for at in offsets), *blocks]
    )


def _encode_block(entries: Sequence[tuple[bytes, TermEntry]]) -> bytes:
    block, previous = varint(entries[0][1].offset), b""
    for key, (count, _, length, positions_length, has_forms) in entries:
        shared, previous = shared_length(previous, key), key
        block += varint(shared) + counted(key[shared:])
        block += varint(count << 1 | has_forms) + varint(length) + varint(positions_length)
    return block


def decode_block(block: bytes) -> Iterator[tuple[bytes, TermEntry, range]]:
    """Each key, with its entry and the bytes of the block that hold both."""
    reader = FieldReader(block)
    key, offset = b"", reader.varint()
    while reader.remaining:
        start, key = reader.position, key[: reader.varint()] + reader.counted()
        count, length, positions_length = reader.varint(), reader.varint(), reader.varint()
        entry = TermEntry(count >> 1, offset, length, positions_length, bool(count & 1))
        yield key, entry, range(start, reader.position)
        offset += length + positions_length


def decode_table(chunk: bytes) -> Iterator[tuple[bytes, TermEntry]]:
    """The keys of one chunk. Offsets are in the chunk of the second part that has the same number."""
    blocks, keys = FieldReader(chunk).integers(TABLE_HEAD)
    if blocks != -(-keys // BLOCK_KEYS):
        raise DecodeError(f"{blocks} blocks of a sorted table cannot hold {keys} keys")
    for block in range(blocks):
        start, stop = FieldReader(chunk, bounds_at(blocks, block)).integers(BLOCK_BOUNDS)
        yield from ((key, entry) for key, entry, _ in decode_block(chunk[start:stop]))
