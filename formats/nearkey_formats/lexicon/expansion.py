"""The part that `expansion` stores: a hash table for each length, and which letters follow which."""

from itertools import pairwise
from struct import Struct

from nearkey_formats.lexicon.key_table import KeyTable, take_numbers
from nearkey_formats.lexicon.reader import Automaton

EXPANSION = b"expansion"

HASH_BASE = 0x9E3779B97F4A7C15
HASH_MIXER = 0xD6E8FEB86659FD93
MARK_BITS = 4  # that each key sets in its bucket's marks
KEYS_PER_BUCKET = 2

BUCKET = Struct("<II")  # its first key, the marks of its keys


def first_bucket(firsts: list[int], length: int) -> int:
    return firsts[length] // KEYS_PER_BUCKET + length


def place_of(labels: list[int], firsts: list[int]) -> tuple[int, int]:
    """The bucket of a key, and its marks."""
    value = 0
    for label in labels:
        value = (value * HASH_BASE + label + 1) % 2**64
    value = (value ^ value >> 32) * HASH_MIXER % 2**64
    first, end = first_bucket(firsts, len(labels)), first_bucket(firsts, len(labels) + 1)
    marks = {1 << (value >> 12 + 5 * bit) % 32 for bit in range(MARK_BITS)}
    return first + ((value >> 32) * (end - first) >> 32), sum(marks)


class HashTable(KeyTable):
    """`followers` lists the labels that come after each label, and last, those that begin a key."""

    def __init__(self, data: bytes, forward: Automaton) -> None:
        super().__init__(data, forward)
        count = first_bucket(self.firsts, len(self.groups))
        self.buckets = [self.body.integers(BUCKET) for _ in range(count + 1)]
        starts = take_numbers(self.body, len(forward.alphabet) + 2, 4)
        labels = take_numbers(self.body, starts[-1], 4)
        self.followers = [labels[start:end] for start, end in pairwise(starts)]
