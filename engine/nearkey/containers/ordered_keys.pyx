"""Integers and tuples as keys, whose bytes sort as Python sorts them. The tags follow FoundationDB's tuples.

A number is its floor, and then its fraction if it has one, so integers and floats sort together, and 1.0 is
the key 1. That it was a float is not in the key, but in *marks* that are kept beside it.
"""

from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.number cimport PyIndex_Check, PyNumber_Index
from libc.math cimport floor, isinf, isnan, signbit
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from nearkey_formats.limits cimport MAX_KEY_BYTES
from nearkey_formats.tables cimport (
    BYTES_TAG,
    CONTINUED,
    INFINITY_TAG,
    LONG_INTEGER,
    MINUS_INFINITY_TAG,
    STR_TAG,
    ZERO_TAG,
)

from nearkey.buffer cimport append, append_varint, extend, read_bytes, read_varint, reader_of

import sys

from nearkey.errors import LimitError
from nearkey_formats.fields import DecodeError


cdef bytes encode_integer(key):
    if not is_integer(key):
        raise TypeError(f"a key of this table is an int, not {type(key).__name__}")
    cdef Buffer target = Buffer.__new__(Buffer)
    append_integer(target, PyNumber_Index(key))
    require_room(target.size)
    return target.tobytes()


cdef bytes encode_tuple(key, Buffer marks):
    """Also append to `marks`, unless that is None, which of its whole numbers are floats."""
    if not isinstance(key, tuple):
        raise TypeError(f"a key of this table is a tuple, not {type(key).__name__}; one of one is (value,)")
    cdef Buffer target = Buffer.__new__(Buffer)
    cdef size_t index = 0
    cdef double number
    for element in key:
        if isinstance(element, str):
            require_room(len(element))
            append_string(target, STR_TAG, str.encode(element, "utf-8", "surrogatepass"))
        elif is_integer(element):
            append_integer(target, PyNumber_Index(element))
        elif isinstance(element, bytes):
            append_string(target, BYTES_TAG, bytes(memoryview(element)))
        elif isinstance(element, float) or is_numpy_float(element):
            number = element
            if append_float(target, number) and marks is not None:
                append_varint(marks, index << 1 | (number == 0 and signbit(number)))
        else:
            raise TypeError(f"a tuple key may hold bytes, str, int and float, not {type(element).__name__}")
        require_room(target.size)
        index += 1
    return target.tobytes()


cdef inline bint is_integer(value) noexcept:
    """A truth value would not come back as one."""
    return PyIndex_Check(value) and value is not True and value is not False


cdef bint is_numpy_float(value) except -1:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, (numpy.float16, numpy.float32))


cdef int require_room(size_t size) except -1:
    if size > MAX_KEY_BYTES:
        raise LimitError(f"a key may have {MAX_KEY_BYTES:,} bytes, and this one takes at least {size:,}")
    return 0


cdef inline int append_byte(Buffer target, uint8_t byte) except -1:
    extend(target, 1)[0] = byte
    return 0


cdef int append_big_endian(Buffer target, uint64_t number, size_t length) except -1:
    cdef uint8_t* room = extend(target, length)
    cdef size_t index
    for index in range(length):
        room[index] = number >> 8 * (length - 1 - index)
    return 0


cdef int append_string(Buffer target, uint8_t tag, bytes data) except -1:
    require_room(len(data))
    cdef uint8_t byte
    append_byte(target, tag)
    for byte in data:
        append_byte(target, byte)
        if not byte:
            append_byte(target, CONTINUED)
    return append_byte(target, 0)


cdef int append_integer(Buffer target, number) except -1:
    """A negative one has the complement of its magnitude."""
    cdef int overflow = 0
    cdef int64_t small = PyLong_AsLongLongAndOverflow(number, &overflow)
    cdef uint64_t magnitude = -<uint64_t>small if small < 0 else small
    cdef int length = 0, sign = overflow or (-1 if small < 0 else 1)
    if not overflow:
        while length < 8 and magnitude >> 8 * length:
            length += 1
        append_byte(target, ZERO_TAG + sign * length)
        return append_big_endian(target, ~magnitude if small < 0 else magnitude, length)
    size = (number.bit_length() + 7) // 8
    require_room(size)
    length = size
    append_byte(target, ZERO_TAG + sign * min(length, <int>LONG_INTEGER))
    if length >= LONG_INTEGER:
        append_big_endian(target, ~length if sign < 0 else length, 2)
    cdef bytes digits = (number - 1 + (1 << 8 * size) if sign < 0 else number).to_bytes(size, "big")
    return append(target, <const char*>digits, length)


cdef bint append_float(Buffer target, double number) except -1:
    """Whether it is whole, and so looks like an integer."""
    cdef uint64_t bits
    if isnan(number):
        raise ValueError("a key cannot hold NaN, which has no place in any order")
    if isinf(number):
        return append_byte(target, INFINITY_TAG if number > 0 else MINUS_INFINITY_TAG)
    append_integer(target, int(floor(number)))
    if floor(number) == number:
        return True
    memcpy(&bits, &number, 8)
    append_byte(target, CONTINUED)
    return append_big_endian(target, ~bits if number < 0 else bits, 8)


cdef object decode_integer(bytes key):
    cdef Reader reader = reader_of(key, len(key))
    number = read_integer(&reader, read_big_endian(&reader, 1))
    if reader.at != reader.end:
        raise malformed()
    return number


cdef tuple decode_tuple(bytes key, Reader* marks):
    cdef Reader reader = reader_of(key, len(key))
    cdef list elements = []
    cdef uint64_t mark
    while reader.at < reader.end:
        elements.append(read_element(&reader))
    while marks.at < marks.end:
        mark = read_varint(marks)
        if marks.failed or mark >> 1 >= <size_t>len(elements) or type(elements[mark >> 1]) is not int:
            raise malformed()
        try:
            elements[mark >> 1] = -0.0 if mark & 1 else float(elements[mark >> 1])
        except OverflowError:
            raise malformed() from None
    return tuple(elements)


cdef object malformed():
    return DecodeError("a key is not of its table's type")


cdef uint64_t read_big_endian(Reader* reader, size_t length) except? 0:
    cdef const uint8_t* digits = read_bytes(reader, length)
    cdef uint64_t number = 0
    cdef size_t index
    if reader.failed:
        raise malformed()
    for index in range(length):
        number = number << 8 | digits[index]
    return number


cdef inline bint is_continued(Reader* reader) noexcept:
    cdef bint found = reader.at < reader.end and reader.at[0] == CONTINUED
    reader.at += found
    return found


cdef object read_element(Reader* reader):
    cdef int tag = read_big_endian(reader, 1)
    cdef uint64_t bits
    cdef double number
    if tag == BYTES_TAG or tag == STR_TAG:
        return read_string(reader, tag)
    if tag == INFINITY_TAG or tag == MINUS_INFINITY_TAG:
        return float("inf" if tag == INFINITY_TAG else "-inf")
    whole = read_integer(reader, tag)
    if not is_continued(reader):
        return whole
    bits = read_big_endian(reader, 8)
    bits = ~bits if tag < ZERO_TAG else bits
    memcpy(&number, &bits, 8)
    return number


cdef object read_string(Reader* reader, int tag):
    cdef const uint8_t* start = reader.at
    cdef size_t zeros = 0
    while True:
        if not read_big_endian(reader, 1):
            if not is_continued(reader):
                break
            zeros += 1
    cdef bytes data = start[:reader.at - 1 - start]
    if zeros:
        data = data.replace(b"\0\xff", b"\0")
    try:
        return data if tag == BYTES_TAG else data.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        raise malformed() from None


cdef object read_integer(Reader* reader, int tag):
    cdef bint negative = tag < ZERO_TAG
    cdef size_t length = abs(tag - <int>ZERO_TAG)
    cdef int64_t small
    if length < 8:
        small = read_big_endian(reader, length)
        if negative:
            small -= ((<int64_t>1) << <int>(8 * length)) - 1
        return small
    if length > LONG_INTEGER:
        raise malformed()
    if length == LONG_INTEGER:
        length = read_big_endian(reader, 2) ^ (0xFFFF if negative else 0)
    cdef const uint8_t* digits = read_bytes(reader, length)
    if reader.failed:
        raise malformed()
    number, size = int.from_bytes(digits[:length], "big"), <object>length
    return number + 1 - (1 << 8 * size) if negative else number
