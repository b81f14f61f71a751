from typing import final

from nearkey.lexicon.segment.automaton import Automaton
from nearkey.pages.blob import Blob

@final
class KeyTable:
    def __init__(self, blob: Blob, forward: Automaton, note_size: int = 0) -> None: ...
