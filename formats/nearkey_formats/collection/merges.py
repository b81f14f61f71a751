"""The record of a merge that is spread over several commits."""

from typing import NamedTuple

from nearkey_formats.fields import DecodeError, FieldReader, varints

MERGES_KEY = b"j"  # a counted record for each; absent if there are none
LEFT_OUT = b"left-out"  # a part of the output until it is whole: a chunk for each source that had deletions


class Progress(NamedTuple):
    """How far a merge has come. `ordinal`, `chunk` and `key` are where its current stage goes on."""

    output: int
    sources: tuple[int, ...]
    stage: int = 0
    ordinal: int = 0
    chunk: int = 0
    key: bytes = b""

    def encode(self) -> bytes:
        numbers = self.output, self.stage, self.ordinal, self.chunk, len(self.sources), *self.sources
        return varints(numbers) + self.key

    @classmethod
    def decode(cls, data: bytes) -> "Progress":
        reader = FieldReader(data)
        output, stage, ordinal, chunk, count = (reader.varint() for _ in range(5))
        sources = tuple(reader.varint() for _ in range(count))
        if not sources or output >> 63 or max(stage, ordinal, chunk) >> 31:
            raise DecodeError("the record of a merge is out of range")
        return cls(output, sources, stage, ordinal, chunk, reader.take(reader.remaining))
