"""Free runs, as a header lists them and as keys of the free-space tree."""

from collections.abc import Iterable
from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader, varint

# The commit that freed it (0 once anyone may reuse it), its first page, and its length in pages.
FreeRun = tuple[int, int, int]

YOUNG = 1  # in the tag of a header's group of runs: they were written after the header's base

# The numbers in keys are big-endian, so that keys sort as they do.
BY_PLACE = b"p"  # first page, length: a run that anyone may reuse
BY_SIZE = b"s"  # length, first page: the same run again
WAITING = b"w"  # commit that freed it, first page, length: a run that a reader may still need

_READY_KEY = Struct(">cII")
_WAITING_KEY = Struct(">cQII")


def encode_runs(runs: Iterable[FreeRun]) -> bytes:
    """For a header. Each is a group of its own, and none is young."""
    return b"".join(
        varint(each) for commit, start, length in runs for each in (commit << 1, 1, start, length)
    )


def read_group(reader: FieldReader) -> list[FreeRun]:
    commit, runs, end = reader.varint() >> 1, [], 0
    for _ in range(reader.varint()):
        start, length = end + reader.varint(), reader.varint()
        runs.append((commit, start, length))
        end = start + length
        if end >> 32:
            raise DecodeError("a free run lies outside any file")
    return runs


def decode_runs(data: bytes) -> list[FreeRun]:
    reader, runs = FieldReader(data), []
    while reader.remaining:
        runs += read_group(reader)
    return runs


def place_key(start: int, length: int) -> bytes:
    return _READY_KEY.pack(BY_PLACE, start, length)


def size_key(start: int, length: int) -> bytes:
    return _READY_KEY.pack(BY_SIZE, length, start)


def waiting_key(commit: int, start: int, length: int) -> bytes:
    return _WAITING_KEY.pack(WAITING, commit, start, length)


def decode_run(key: bytes) -> FreeRun:
    if key[:1] == WAITING and len(key) == _WAITING_KEY.size:
        _, commit, start, length = _WAITING_KEY.unpack(key)
        return commit, start, length
    if key[:1] in (BY_PLACE, BY_SIZE) and len(key) == _READY_KEY.size:
        order, first, second = _READY_KEY.unpack(key)
        return (0, first, second) if order == BY_PLACE else (0, second, first)
    raise DecodeError(f"{key!r} is not a key of the free-space tree")
