"""The part that the `signature` method stores: keys grouped by length, then by a coarse signature."""

from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.lexicon.key_table import label_width

SIGNATURE = b"signature"

MAX_COARSE_BITS = 16
FINE_BITS = 32
OCCURRENCES = 7  # of one letter in one key, that each set a fine bit

SIGNATURE_HEAD = Struct("<II")  # groups (one more than the longest key's length), letters
GROUP = Struct("<II")  # keys, coarse bits
LETTER = Struct(f"<B{OCCURRENCES}B")  # its coarse bit, and the fine bit of each occurrence
NUMBER = Struct("<I")


class Signatures:
    """`keys` lists (coarse signature, fine signature, labels). Labels are those of the forward automaton."""

    def __init__(self, data: bytes) -> None:
        reader = FieldReader(data)
        group_count, letter_count = reader.integers(SIGNATURE_HEAD)
        groups = [reader.integers(GROUP) for _ in range(group_count)]
        self.coarse_bits = [bits for _, bits in groups]
        self.letters = [reader.integers(LETTER) for _ in range(letter_count)]
        if max(self.coarse_bits, default=0) > MAX_COARSE_BITS:
            raise DecodeError("a group's coarse signature has too many bits")
        directories = [[reader.integers(NUMBER)[0] for _ in range((1 << bits) + 1)] for _, bits in groups]
        fines = [[reader.integers(NUMBER)[0] for _ in range(count)] for count, _ in groups]
        width = label_width(letter_count)
        self.keys: list[tuple[int, int, list[int]]] = []
        for length, starts in enumerate(directories):
            for coarse in range(len(starts) - 1):
                for fine in fines[length][starts[coarse] : starts[coarse + 1]]:
                    labels = [int.from_bytes(reader.take(width), "little") for _ in range(length)]
                    self.keys.append((coarse, fine, labels))
        if reader.remaining:
            raise DecodeError(f"{reader.remaining} bytes follow the last key of a signature table")
