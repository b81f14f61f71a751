"""The part `names`: each document's searchable text as one name, with the lists that find it."""

from itertools import takewhile
from struct import Struct, unpack
from typing import NamedTuple

from nearkey_formats.fields import DecodeError, FieldReader

NAMES_PART = b"names"
ID_FIELD = "id"  # is no part of a name, unless the option `searchable` has it
CHUNK_HEAD = Struct("<IIII")  # how many names, triads, words and acronyms

MEMBER_BITS = 15
CHUNK_NAMES = 1 << MEMBER_BITS  # in each chunk but the last
NAME_CODES = 1 << 16  # of triads, and of words
MAX_NAME_LETTERS = 255
MAX_NAME_WORDS = 64
MAX_WORD_LETTERS = 32
DIGEST_LETTERS = 8  # the word that stands for all that a name has no room for
MAX_ACRONYM_LETTERS = 6

_SYMBOLS = " abcdefghijklmnopqrstuvwxyz0123456789"


class NamesChunk(NamedTuple):
    names: list[str]
    triads: dict[int, list[int]]  # the names that have each code
    words: dict[int, int]  # how many have each code
    acronyms: list[tuple[int, int]]  # a key, and a name that has it

    @classmethod
    def decode(cls, data: bytes) -> "NamesChunk":
        reader = FieldReader(data)

        def numbers(kind: str, count: int) -> tuple[int, ...]:
            return unpack(f"<{count}{kind}", reader.take(count * Struct(f"<{kind}").size))

        names, triads, words, acronyms = reader.integers(CHUNK_HEAD)
        lengths = dict(zip(numbers("H", triads), numbers("H", triads), strict=True))
        counts = dict(zip(numbers("H", words), numbers("H", words), strict=True))
        keys = [divmod(entry, CHUNK_NAMES) for entry in numbers("I", acronyms)]
        ends = numbers("I", names)
        lists = {code: [*numbers("H", length)] for code, length in lengths.items()}
        texts = [
            reader.take(end - start) for start, end in zip((0, *ends), ends, strict=False) if start <= end
        ]
        if len(texts) != names or reader.remaining:
            raise DecodeError("the names of a chunk do not fill it")
        return cls([text.decode(errors="replace") for text in texts], lists, counts, keys)

    @classmethod
    def of(cls, names: list[str]) -> "NamesChunk":
        """What a chunk holds for some names."""
        chunk = cls(names, {}, {}, [])
        for member, name in enumerate(names):
            for code in triad_codes(name):
                chunk.triads.setdefault(code, []).append(member)
            for code in {*map(word_code, name.split())}:
                chunk.words[code] = chunk.words.get(code, 0) + 1
            chunk.acronyms.extend((key, member) for key in acronym_keys(name))
        chunk.acronyms.sort()
        return chunk


def letters_hash(letters: str) -> int:
    state = 0x811C9DC5
    for code in map(ord, letters):
        state = (state ^ (code if code < 0x10000 else 0xD800 + code % 0x800)) * 0x01000193 % (1 << 32)
    return (state ^ state >> 15) * 0x9E3779B1 % (1 << 32)


def word_code(word: str) -> int:
    return letters_hash(word) >> 16


def triad_codes(name: str) -> set[int]:
    """Those of each word between two spaces."""
    triads = {f" {word} "[at : at + 3] for word in name.split() for at in range(len(word))}
    symbols = {triad: [*map(_SYMBOLS.find, triad)] for triad in triads}
    return {
        word_code(triad) if min(first, second, third) < 0 else (first * 37 + second) * 37 + third
        for triad, (first, second, third) in symbols.items()
    }


def is_minor(word: str) -> bool:
    """Whether an acronym may pass over it."""
    return len(word) < 3 or word in ("and", "for", "the")


def acronym_keys(name: str) -> set[int]:
    """Even for a start that could be an acronym, and odd for each acronym of the first words."""
    words, sizes = name.split(), range(2, MAX_ACRONYM_LETTERS + 1)
    leading = "".join(takewhile(lambda word: len(word) == 1, words)) or "".join(words[:1])
    keys = {2 * word_code(leading)} if len(leading) in sizes and leading[0] not in "0123456789" else set()
    for chosen in words, [word for word in words if not is_minor(word)]:
        initials = "".join(word[0] for word in chosen)
        keys |= {2 * word_code(initials[:size]) + 1 for size in sizes if size <= len(initials)}
    return keys
