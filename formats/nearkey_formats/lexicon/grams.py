"""The parts that hold lists of keys by gram: those of the `ngram` methods, `triad-words` and `triads`."""

from itertools import pairwise
from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.lexicon.key_table import take_letters, take_numbers
from nearkey_formats.lexicon.reader import Automaton
from nearkey_formats.postings import decode_list

NGRAM = b"ngram"
NGRAM_LENGTH = b"ngram-length"
NGRAM_COUNT = b"ngram-count"
TRIAD_WORDS = b"triad-words"
TRIADS = b"triads"

# How a gram of a key makes the code of a list.
BY_POSITION = 0
BY_LENGTH = 1
BY_GRAM = 2
BY_TRIAD = 3

MAX_GRAM_LETTERS = 8
GRAM_BITS = 41  # every gram's value is below 2**GRAM_BITS, but for a triad's
PLACES = 2048  # more than any length or position
FENCE_LISTS = 128

LISTS_HEAD = Struct("<II")  # letters in a gram, lists
LISTING = Struct("<QII")  # a list's code, where it starts after the last listing, its keys


def decode_lists(reader: FieldReader) -> tuple[int, dict[int, list[int]]]:
    """The letters in a gram, and the list of each code. `reader` is at the start of a key table's body."""
    gram_letters, lists = _take_lists(reader)
    return gram_letters, {code: decode_list(stored, keys) for code, keys, stored in lists}


def decode_word_lists(reader: FieldReader, forward: Automaton) -> tuple[int, dict[int, list[str]]]:
    """The same for `triad-words`, whose lists hold the keys themselves."""
    gram_letters, lists = _take_lists(reader)
    words: dict[int, list[str]] = {}
    for code, count, stored in lists:
        key, length, words[code] = "", code % PLACES, []
        for _ in range(count):
            shared = stored.varint()
            if shared > len(key):
                raise DecodeError("a key in a triad's list shares more letters than the one before it has")
            key = key[:shared] + take_letters(stored, length - shared, forward)
            words[code].append(key)
    return gram_letters, words


def _take_lists(reader: FieldReader) -> tuple[int, list[tuple[int, int, FieldReader]]]:
    """The letters in a gram; and each list's code, count of keys, and bytes."""
    gram_letters, count = reader.integers(LISTS_HEAD)
    fences = take_numbers(reader, -(-count // FENCE_LISTS), 8)
    listings = [reader.integers(LISTING) for _ in range(count + 1)]
    if fences != [code for code, _, _ in listings[:count:FENCE_LISTS]]:
        raise DecodeError("the fences of some gram lists are not their codes")
    return gram_letters, [
        (code, keys, FieldReader(reader.take(end - start)))
        for (code, start, keys), (_, end, _) in pairwise(listings)
    ]
