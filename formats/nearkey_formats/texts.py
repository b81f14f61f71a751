"""The parts of a container of texts: its letters as codes, their suffix array, and the error tries."""

from array import array
from collections.abc import Iterator, Mapping
from itertools import pairwise
from struct import Struct
from typing import NamedTuple

from nearkey_formats.documents import decode_text
from nearkey_formats.fields import DecodeError, FieldReader, varint

PLACES_KEY = b"i"  # a nested tree: id -> where its text is
TRIES_KEY = b"b"  # present once the error tries are built

ALPHABET_PART = b"alphabet"
LETTERS_PART = b"letters"
BOUNDS_PART = b"bounds"
IDS_PART = b"ids"
SUFFIXES_PART = b"suffixes"
HEIGHTS_PART = b"heights"
NODES_PART = b"nodes"
LEAVES_PART = b"leaves"

END_CODE = 0  # follows each text
LAST_CODE_POINT = 0x10FFFF
ENTRY_LETTERS = 256  # a text is an entry of its segment, and one more for each so many letters

MAX_ERRORS = 2
MAX_HEIGHT = 31
START_BITS = 27  # of a leaf; so a segment has fewer than 2**27 codes
CODE_BITS = 24  # of a node's label
BUCKET_STARTS = 32  # a node with no more than these is not divided


NUMBER = Struct("<I")
BOUND = Struct("<II")
NODE = Struct("<III")
TAIL = Struct("<QI4s")  # follows the copy of the alphabet: the segment's number, the letters, the mark
TAIL_MARK = b"\xfftxt"
_CODE_TYPES = {1: "B", 2: "H", 4: "I"}


class Tries(NamedTuple):
    """What `build` was asked for."""

    max_distance: int
    max_bytes: int


class Tail(NamedTuple):
    """What follows the codes in `letters`, so that a salvage can read them without any other part."""

    segment: int
    alphabet: list[int]


class TrieNode(NamedTuple):
    """`reach` is the least of its leaves'. A bucket has leaves from `first` on, and any other has nodes."""

    code: int
    reach: int
    is_bucket: bool
    first: int
    size: int


def code_width(letters: int) -> int:
    """The bytes of a code, in a segment with so many distinct letters."""
    return 1 if letters < 1 << 8 else 2 if letters < 1 << 16 else 4


def first_entry(number: int, start: int) -> int:
    """Of a segment's text with that number, whose letters start there."""
    return number + start // ENTRY_LETTERS


def tail_size(letters: int) -> int:
    return letters * NUMBER.size + TAIL.size


def encode_tail(tail: Tail) -> bytes:
    return b"".join(map(NUMBER.pack, tail.alphabet)) + TAIL.pack(tail.segment, len(tail.alphabet), TAIL_MARK)


def decode_tail(data: bytes) -> Tail:
    """From the whole part `letters`."""
    segment, letters, mark = TAIL.unpack(data[-TAIL.size :].rjust(TAIL.size))
    if mark != TAIL_MARK or tail_size(letters) > len(data):
        raise DecodeError("the letters of a segment do not end with their alphabet")
    return Tail(segment, decode_numbers(data[-tail_size(letters) : -TAIL.size]))


def encode_place(segment: int, number: int) -> bytes:
    return varint(segment) + varint(number)


def decode_place(data: bytes) -> tuple[int, int]:
    reader = FieldReader(data)
    return reader.varint(), reader.varint()


def encode_tries(tries: Tries) -> bytes:
    return varint(tries.max_distance) + varint(tries.max_bytes)


def decode_tries(data: bytes) -> Tries:
    reader = FieldReader(data)
    tries = Tries(reader.varint(), reader.varint())
    if not 1 <= tries.max_distance <= MAX_ERRORS:
        raise DecodeError(f"there are no error tries for {tries.max_distance} errors")
    return tries


def _records(layout: Struct, data: bytes) -> list[tuple[int, ...]]:
    if len(data) % layout.size:
        raise DecodeError(f"{len(data)} bytes are no whole number of records of {layout.size}")
    return list(layout.iter_unpack(data))


def decode_numbers(data: bytes) -> list[int]:
    """The part `alphabet` or `suffixes`."""
    return [number for (number,) in _records(NUMBER, data)]


def decode_bounds(data: bytes) -> list[tuple[int, int]]:
    """Where each text and its id start, and last where they all end."""
    bounds = [(start, id_start) for start, id_start in _records(BOUND, data)]
    if not bounds or any(one[0] >= next[0] or one[1] > next[1] for one, next in pairwise(bounds)):
        raise DecodeError("the bounds of the texts are out of order")
    return bounds


def split_codes(data: bytes, letters: int) -> Iterator[bytes]:
    """The codes of each text that ends within some first bytes of the part `letters`."""
    width, start = code_width(letters), 0
    codes = array(_CODE_TYPES[width], data[: len(data) // width * width])
    for _ in range(codes.count(END_CODE)):
        end = codes.index(END_CODE, start)
        yield data[start * width : end * width]
        start = end + 1


def decode_letters(data: bytes, alphabet: list[int]) -> str:
    """One text from its codes, without the one that ends it."""
    width = code_width(len(alphabet))
    if len(data) % width:
        raise DecodeError("the codes of a text do not fit its alphabet")
    codes = array(_CODE_TYPES[width], data)
    letters = {}
    for code in {*codes}:
        if not 0 < code <= len(alphabet) or alphabet[code - 1] > LAST_CODE_POINT:
            raise DecodeError(f"a text has the code {code}, which its alphabet lacks")
        letters[code] = chr(alphabet[code - 1])
    return "".join(map(letters.__getitem__, codes))


def decode_texts(parts: Mapping[bytes, bytes]) -> Iterator[tuple[int, str, str]]:
    """The first entry, the id and the text of each of a segment's texts, the deleted ones too."""
    alphabet = decode_numbers(parts[ALPHABET_PART])
    width = code_width(len(alphabet))
    for number, (one, next) in enumerate(pairwise(decode_bounds(parts[BOUNDS_PART]))):
        key = FieldReader(parts[IDS_PART], one[1]).take(next[1] - one[1])
        codes = FieldReader(parts[LETTERS_PART], one[0] * width).take((next[0] - 1 - one[0]) * width)
        yield first_entry(number, one[0]), decode_text(key), decode_letters(codes, alphabet)


def decode_nodes(data: bytes) -> list[TrieNode]:
    return [
        TrieNode(label % (1 << CODE_BITS), label >> CODE_BITS & MAX_HEIGHT, bool(label >> 31), first, size)
        for label, first, size in _records(NODE, data)
    ]


def decode_leaves(data: bytes) -> list[tuple[int, int]]:
    """Of each: its reach, which is how many letters of the variant span its errors, and its start."""
    return [divmod(leaf, 1 << START_BITS) for leaf in decode_numbers(data)]
