"""Where a segment's writers put their parts: a PartsWriter, or memory."""

from typing import Protocol

from nearkey.buffer import Buffer


class Sink(Protocol):
    def put(self, name: bytes, data: bytes | Buffer) -> None: ...


class PartsInMemory(dict[bytes, bytes]):
    def put(self, name: bytes, data: bytes | Buffer) -> None:
        self[name] = data if isinstance(data, bytes) else data.tobytes()
