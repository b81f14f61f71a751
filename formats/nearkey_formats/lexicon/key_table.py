"""The frame of most methods' parts: the keys, grouped by length, around a body that is the method's own."""

from itertools import pairwise

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.lexicon.reader import Automaton, numbers

BODY_ALIGNMENT = 8


class KeyTable:
    """A key's number is its place in `keys`. `notes` holds the bytes that are stored before each key."""

    def __init__(self, data: bytes, forward: Automaton, note_size: int = 0) -> None:
        reader = FieldReader(data)
        self.firsts = take_numbers(reader, len(forward.levels) + 2, 4)
        reader.take(-reader.position % BODY_ALIGNMENT)
        self.groups = [range(first, end) for first, end in pairwise(self.firsts)]
        if sum(map(len, self.groups)) != forward.key_count or self.firsts[-1] != forward.key_count:
            raise DecodeError("the groups of a key table do not add up to its segment's keys")
        width = label_width(len(forward.alphabet))
        size = sum((note_size + length * width) * len(group) for length, group in enumerate(self.groups))
        self.body = FieldReader(reader.take(reader.remaining - size))
        self.keys: list[str] = []
        self.notes: list[bytes] = []
        for length, group in enumerate(self.groups):
            for _ in group:
                self.notes.append(reader.take(note_size))
                self.keys.append(take_letters(reader, length, forward))


def label_width(letter_count: int) -> int:
    return 1 if letter_count <= 1 << 8 else 2 if letter_count <= 1 << 16 else 4


def take_letters(reader: FieldReader, count: int, forward: Automaton) -> str:
    labels = take_numbers(reader, count, label_width(len(forward.alphabet)))
    if max(labels, default=-1) >= len(forward.alphabet):
        raise DecodeError("a method's key has a label that is outside the alphabet")
    return "".join(forward.alphabet[label] for label in labels)


def take_numbers(reader: FieldReader, count: int, width: int) -> list[int]:
    return numbers(reader.take(count * width), count)
