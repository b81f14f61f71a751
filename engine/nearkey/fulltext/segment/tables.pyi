from collections.abc import Iterator
from typing import Self, final

from nearkey.containers.parts import Parts
from nearkey.fulltext.segment.sink import Sink
from nearkey.lexicon.segment.keys import Keys

class Table:
    def items(self) -> Iterator[tuple[bytes, bytes]]: ...

@final
class SortedTable(Table):
    def __new__(cls, parts: Parts, name: bytes, payload_name: bytes) -> Self: ...
    def chunks_before(self, key: bytes) -> int: ...

@final
class TableWriter:
    def __new__(
        cls, parts: Sink, name: bytes, payload_name: bytes, firsts: list[bytes] | None = None
    ) -> Self: ...
    def flush(self) -> None: ...
    def close(self) -> None: ...

def words_after(table: Table, last: bytes, most: int) -> tuple[Keys, bool]: ...
