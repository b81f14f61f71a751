from collections.abc import Iterable
from typing import final

from nearkey.buffer import Buffer
from nearkey.lexicon.segment.entries import Entries
from nearkey.lexicon.spelling.candidates import Prior

@final
class Frequencies(Prior):
    def __init__(self, segments: Iterable[tuple[Entries, Buffer | None]]) -> None: ...
    def terms_of(self, key: str) -> list[tuple[int, str]]: ...
