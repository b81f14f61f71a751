from nearkey.buffer import Buffer
from nearkey.lexicon.segment.keys import Keys

def write_lists(keys: Keys, kind: int, letters: int, *, whole: bool = False) -> Buffer: ...
