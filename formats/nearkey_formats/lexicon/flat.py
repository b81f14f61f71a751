"""The part of the method `scan`: a flat file of the keys."""

from nearkey_formats.fields import FieldReader
from nearkey_formats.lexicon.key_table import take_letters
from nearkey_formats.lexicon.reader import Automaton

SCAN = b"scan"


def decode_flat_file(data: bytes, forward: Automaton) -> list[str]:
    reader, keys = FieldReader(data), []
    while reader.remaining:
        keys.append(take_letters(reader, reader.varint(), forward))
    return keys
