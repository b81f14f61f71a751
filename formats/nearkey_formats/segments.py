"""The keys under which a container's tree holds its segments."""

from itertools import chain
from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader, decode_varints, varints

MANIFEST_KEY = b"m"
PARTS = b"s"  # then the segment's number, and the part's name unless the key has all its parts
DELETIONS = b"d"  # then the segment's number and the chunk's

CHUNK_BYTES = 256  # of the bitmap of deleted entries
MAX_SEGMENT_ENTRIES = 0x7FFF_FFFF

_NUMBER = Struct(">Q")
_CHUNK = Struct(">I")

# A segment's number, the entries that it was written with, how many of them are deleted, and
# whether it is full: too large to be merged with its neighbours.
Listing = tuple[int, int, int, bool]


def parts_prefix(segment: int) -> bytes:
    return PARTS + _NUMBER.pack(segment)


def chunk_name(part: bytes, chunk: int) -> bytes:
    """The name of one piece of a part that is stored in several."""
    return part + b"\0" + _CHUNK.pack(chunk)


def part_of(name: bytes) -> bytes:
    """The part to which a stored name belongs."""
    return name.partition(b"\0")[0]


def deletions_prefix(segment: int) -> bytes:
    return DELETIONS + _NUMBER.pack(segment)


def chunk_key(segment: int, chunk: int) -> bytes:
    return deletions_prefix(segment) + _CHUNK.pack(chunk)


def chunk_of(key: bytes) -> int:
    return FieldReader(key, len(DELETIONS) + _NUMBER.size).integers(_CHUNK)[0]


def split_key(key: bytes) -> tuple[bytes, int, bytes] | None:
    """PARTS or DELETIONS, the segment's number and the rest; None for a key that is no segment's."""
    if key[:1] not in (PARTS, DELETIONS) or len(key) < 1 + _NUMBER.size:
        return None
    return key[:1], _NUMBER.unpack_from(key, 1)[0], key[1 + _NUMBER.size :]


def encode_manifest(next_number: int, listings: list[Listing]) -> bytes:
    return varints(chain([next_number], *listings))


def decode_manifest(data: bytes) -> tuple[int, list[Listing]]:
    """The number that the next segment gets, and the segments, oldest first."""
    numbers = decode_varints(data)
    if len(numbers) % 4 != 1:
        raise DecodeError("the manifest is cut short")
    fields = iter(numbers)
    next_number = next(fields)
    listings: list[Listing] = []
    for number, size, deleted, full in zip(fields, fields, fields, fields, strict=True):
        if not (number < next_number < 1 << 63 and deleted <= size <= MAX_SEGMENT_ENTRIES and full < 2):
            raise DecodeError(f"the manifest's entry for segment {number} is out of range")
        listings.append((number, size, deleted, full == 1))
    return next_number, listings
