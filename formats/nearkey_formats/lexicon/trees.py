"""The parts that hold a tree for each length: three tries and a kd-tree of vectors, and the BK-tree."""

from struct import Struct
from typing import NamedTuple

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.lexicon.key_table import KeyTable, take_numbers
from nearkey_formats.lexicon.reader import Automaton, letter_of

FREQUENCY_TRIE = b"frequency-trie"
NGRAM_TRIE = b"ngram-trie"
PIVOT_TRIE = b"pivot-trie"
KD_TREE = b"kd-tree"
BK_TREE = b"bk-tree"

# What the components of a vector are.
LETTERS = 0
PAIRS = 1
PIVOTS = 2

COMPONENTS = 32
LETTER_COMPONENTS = 16  # of the frequency trie's vectors
MAX_COMPONENT = 15
CELL_BITS = 10  # of the hash that takes a letter or a pair to its cell
CELL_MIXER = 0x61C88647
KEY_EDGE = 0x110000  # stands for the letter before a key and the one after it
BK_NOTE_SIZE = 6

VECTORS_HEAD = Struct("<II")  # bytes that describe the components, nodes
NODE = Struct("<II4B")
BK_NOTE = Struct("<IH")  # where a key's children end, its longest common subsequence with its parent


class Node(NamedTuple):
    first: int  # child, or in a leaf, key
    size: int
    is_leaf: bool
    component: int  # by which its parent branches
    bounds: tuple[int, int]  # of that component in its keys
    outer: tuple[int, int]  # the bounds that the nodes above gave that component


class VectorTree(KeyTable):
    """Node n is the root for length n. `description` is a class for each cell, or the pivots."""

    def __init__(self, data: bytes, forward: Automaton, components: int) -> None:
        super().__init__(data, forward)
        described, count = self.body.integers(VECTORS_HEAD)
        self.description = self.body.take(described)
        self.floors = [list(self.body.take(COMPONENTS)) for _ in self.groups]
        self.nodes = [_node(*self.body.integers(NODE)) for _ in range(count)]
        self.vectors = [_vector(self.body.take(components // 2)) for _ in self.keys]
        if self.body.remaining:
            raise DecodeError(f"{self.body.remaining} bytes follow the last vector of a tree")


def encode_pivots(pivots: list[str]) -> bytes:
    return b"".join(len(pivot).to_bytes(4, "little") + pivot.encode("utf-32-le") for pivot in pivots)


def decode_pivots(description: bytes) -> list[str]:
    reader, pivots = FieldReader(description), []
    while reader.remaining:
        (length,) = take_numbers(reader, 1, 4)
        pivots.append("".join(map(letter_of, take_numbers(reader, length, 4))))
    return pivots


def cell_of(one: int, other: int) -> int:
    """The cell of two neighbouring code points, in either order. That of a letter is `cell_of(0, letter)`."""
    return (min(one, other) * 0x10001 + max(one, other)) * CELL_MIXER % 2**32 >> 32 - CELL_BITS


class BkTree(KeyTable):
    """The first key of each length is a root. `children` and `common` go by a key's number."""

    def __init__(self, data: bytes, forward: Automaton) -> None:
        super().__init__(data, forward, BK_NOTE_SIZE)
        notes = [BK_NOTE.unpack(note) for note in self.notes]
        self.common = [common for _, common in notes]
        self.children = [
            range(notes[number - 1][0] if number > group.start else number + 1, notes[number][0])
            for group in self.groups
            for number in group
        ]


def _node(first: int, size: int, is_leaf: int, component: int, bounds: int, outer: int) -> Node:
    return Node(first, size, bool(is_leaf), component, divmod(bounds, 16), divmod(outer, 16))


def _vector(stored: bytes) -> list[int]:
    return [byte & 15 for byte in stored] + [byte >> 4 for byte in stored]
