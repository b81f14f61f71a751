from typing import final

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts.names.name import Names
from nearkey.pages.blob import Blob

def encode_chunk(names: Names, first: int) -> Buffer: ...

@final
class Chunk:
    def __new__(cls, blob: Blob, size: int) -> Chunk: ...
    @property
    def size(self) -> int: ...
    def copy_names(self, start: int, target: Names, left_out: Buffer | None, base: int) -> int: ...
