"""A lexicon's segments: two automata over its keys, and the columns that describe its entries."""

from struct import Struct

# Keys in the lexicon's tree, beside those of its segments.
METHODS_KEY = b"i"
VALUES_KEY = b"v"

# The parts of a segment, besides those of the methods that are built on request.
FORWARD = b"forward"
BACKWARD = b"backward"
WEIGHTS = b"weights"
BLOCK_MAXIMA = b"leaders"
FIRSTS = b"firsts"
BOUNDS = b"bounds"
SPELLINGS = b"spellings"

MAX_KEY_LETTERS = 1024  # folding can make a key longer than its term
DEFAULT_WEIGHT = 1
WEIGHT_BLOCK = 64  # entries

AUTOMATON_HEAD_SIZE = 16
LEVEL_SIZE = 8
ARRAY_ALIGNMENT = 8
LAST_ARC = 1
FINAL_ARC = 2
LABEL_SHIFT = 2

AUTOMATON_HEAD = Struct("<IIII")  # keys, levels, letters, 1 if the empty string is a key
LEVEL = Struct("<IHH")  # arcs, bytes in an arc, bytes in a rank
