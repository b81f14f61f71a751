from collections.abc import Callable

from nearkey.buffer import Buffer
from nearkey.lexicon.search import Index
from nearkey.lexicon.segment.automaton import Automaton
from nearkey.lexicon.segment.keys import Keys
from nearkey.pages.blob import Blob

WRITERS: dict[bytes, Callable[[Keys], Buffer]]

def open_index(part: Callable[[bytes], Blob], forward: Automaton) -> Index: ...
