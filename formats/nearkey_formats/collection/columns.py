"""A column: the distinct values of one field in order, the documents of each, and those of each document."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from math import inf, isinf
from struct import Struct

from nearkey_formats.documents import decode_text, encode_text
from nearkey_formats.fields import DecodeError, FieldReader

COLUMN = b"column:"  # then the field's name
COLUMN_HEAD_SIZE = 12

# The first byte of a value. Values are ordered by their bytes.
NULL_VALUE = 0  # null, or the field is absent
OTHER_VALUE = 1  # a mapping, an empty list or NaN: it is there, and equals nothing
TRUTH_VALUE = 2
NEGATIVE_VALUE = 3
ZERO_VALUE = 4
POSITIVE_VALUE = 5
TEXT_VALUE = 6

Scalar = bool | int | float | str | None

_HEAD = Struct("<III")  # values, entries, and the bytes of the values
_BIAS = 1 << 23
_INFINITE = _BIAS - 1  # an exponent


def encode_scalar(value: Scalar) -> bytes:
    """Equal numbers have equal bytes, whatever their types."""
    if isinstance(value, str):
        return bytes([TEXT_VALUE]) + encode_text(value)
    if value is None:
        return bytes([NULL_VALUE])
    if isinstance(value, bool):
        return bytes([TRUTH_VALUE, value])
    if value != value or not value:
        return bytes([OTHER_VALUE if value else ZERO_VALUE])
    if isinstance(value, float) and isinf(value):
        digits, exponent = 1, _INFINITE
    else:
        digits, divisor = abs(value).as_integer_ratio()
        exponent = min(digits.bit_length() - divisor.bit_length() + 1, _INFINITE - 1)
    size = (digits.bit_length() + 7) // 8
    digits <<= 8 * size - digits.bit_length()
    if value < 0:
        digits, exponent = (1 << 8 * size) - digits, -exponent
    kind = NEGATIVE_VALUE if value < 0 else POSITIVE_VALUE
    return (kind << 24 | _BIAS + exponent).to_bytes(4) + digits.to_bytes(size).rstrip(b"\0")


def decode_scalar(data: bytes) -> Scalar:
    """A whole number comes back as an int, and what equals nothing as None."""
    kind = FieldReader(data).take(1)[0]
    if kind == TEXT_VALUE:
        return decode_text(data[1:])
    if kind == TRUTH_VALUE:
        return data[1:] == b"\1"
    if kind not in (NEGATIVE_VALUE, POSITIVE_VALUE):
        return 0 if kind == ZERO_VALUE else None
    bits, sign = 8 * max(len(data) - 4, 0), 1 if kind == POSITIVE_VALUE else -1
    exponent, digits = sign * (int.from_bytes(data[1:4]) - _BIAS), int.from_bytes(data[4:])
    digits = digits if sign > 0 else digits - (1 << bits)
    if exponent == _INFINITE:
        return sign * inf
    if exponent >= bits:
        return digits << exponent - bits
    whole, rest = divmod(digits, 1 << bits - exponent)
    try:
        return digits / (1 << bits - exponent) if rest else whole
    except OverflowError:
        raise DecodeError("a column holds a fraction that no float has") from None


def width_of(greatest: int) -> int:
    return 1 if greatest < 1 << 8 else 2 if greatest < 1 << 16 else 4


def encode_column(documents: Sequence[Sequence[bytes]]) -> bytes:
    """Each document has one value at least, and its values are in order."""
    values = sorted({*chain(*documents)})
    ranks, holders = {value: rank for rank, value in enumerate(values)}, [list[int]() for _ in values]
    for ordinal, held in enumerate(documents):
        for value in held:
            holders[ranks[value]].append(ordinal)
    entries, text = sum(map(len, documents)), b"".join(values)

    def numbers(listed: Iterable[int], greatest: int) -> bytes:
        data = b"".join(number.to_bytes(width_of(greatest), "little") for number in listed)
        return data + bytes(-len(data) % 4)

    arrays = [
        numbers(accumulate(map(len, values), initial=0), len(text)),
        numbers(accumulate(map(len, holders), initial=0), entries),
        numbers(chain(*holders), len(documents)),
        numbers(accumulate(map(len, documents), initial=0) if entries > len(documents) else (), entries),
        numbers((ranks[value] for value in chain(*documents)), len(values)),
    ]
    return b"".join([_HEAD.pack(len(values), entries, len(text)), *arrays, text])


def decode_column(data: bytes, documents: int) -> list[list[bytes]]:
    """Each document's values, in order. Raises if the column's two directions disagree."""
    reader = FieldReader(data)
    count, entries, size = reader.integers(_HEAD)

    def numbers(length: int, greatest: int) -> list[int]:
        width = width_of(greatest)
        stored = reader.take(length * width + -length * width % 4)
        return [int.from_bytes(stored[at : at + width], "little") for at in range(0, length * width, width)]

    bounds, starts, holders = (
        numbers(count + 1, size),
        numbers(count + 1, entries),
        numbers(entries, documents),
    )
    firsts = numbers(documents + 1, entries) if entries > documents else list(range(documents + 1))
    ranks, text = numbers(entries, count), reader.take(size)
    by_document = [(ordinal, rank) for ordinal in range(documents) for rank in _row(ranks, firsts, ordinal)]
    by_value = [(ordinal, rank) for rank in range(count) for ordinal in _row(holders, starts, rank)]
    if by_document != sorted(by_value):
        raise DecodeError("a column's documents and values disagree")
    values = [text[bounds[rank] : bounds[rank + 1]] for rank in range(count)]
    return [[values[rank] for rank in _row(ranks, firsts, ordinal)] for ordinal in range(documents)]


def _row(numbers: list[int], starts: list[int], row: int) -> list[int]:
    return numbers[starts[row] : starts[row + 1]]
