"""The parts that hold lists of keys by gram: those of `ngram`, `ngram-length`, `ngram-count` and `triads`."""

from itertools import pairwise
from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.lexicon.key_table import take_numbers
from nearkey_formats.postings import decode_list

NGRAM = b"ngram"
NGRAM_LENGTH = b"ngram-length"
NGRAM_COUNT = b"ngram-count"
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
    gram_letters, count = reader.integers(LISTS_HEAD)
    fences = take_numbers(reader, -(-count // FENCE_LISTS), 8)
    listings = [reader.integers(LISTING) for _ in range(count + 1)]
    if fences != [code for code, _, _ in listings[:count:FENCE_LISTS]]:
        raise DecodeError("the fences of some gram lists are not their codes")
    lists = {}
    for (code, start, keys), (_, end, _) in pairwise(listings):
        lists[code] = decode_list(FieldReader(reader.take(end - start)), keys)
    return gram_letters, lists
