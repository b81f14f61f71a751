"""A table's keys and values, between the types that users give and the bytes of its tree.

A stored value is the marks of a tuple key, if the table has those, and then the value's bytes, packed if
the table is compressed.
"""

cimport cython
from cpython.bytes cimport PyBytes_CheckExact, PyBytes_GET_SIZE
from libc.stdint cimport uint8_t
from nearkey_formats.limits cimport MAX_KEY_BYTES, MAX_VALUE_BYTES
from nearkey_formats.node cimport INLINE

from nearkey.btree.node cimport Value
from nearkey.buffer cimport Buffer, Reader, append, append_varint, read_bytes, read_varint, reader_of
from nearkey.containers.documents cimport decode_value, encode_value
from nearkey.containers.ordered_keys cimport decode_integer, decode_tuple, encode_integer, encode_tuple

from nearkey.btree.scan import bounds_of
from nearkey.buffer import bytes_view
from nearkey.errors import LimitError
from nearkey_formats.fields import DecodeError

KEY_TYPES = "bytes", "str", "int", "tuple"
VALUE_TYPES = "bytes", "str", "json"

cdef dict TYPES = {"bytes": BYTES, "str": STR, "int": INT, "tuple": TUPLE, "json": JSON}


cdef enum:
    MOST_MARK_BYTES = 2 * MAX_KEY_BYTES + 2


@cython.final
cdef class TableStore(Store):
    def __init__(self, tree, dict options not None):
        self.tree, self.options = tree, options
        self.key_type, self.value_type = TYPES[options["keys"]], TYPES[options["values"]]
        if options["compress"]:
            from nearkey.containers import compression

            self.codec = compression
        self.plain = self.key_type == BYTES and self.value_type == BYTES and self.codec is None

    def check(self):
        if not self.plain:
            for key, stored in self.tree.scan():
                decoded = decoded_entry(self, key, stored)[0]
                try:
                    is_canonical = self.stored_key(decoded) == key
                except ValueError:
                    is_canonical = False
                if not is_canonical:
                    yield f"the key {key!r} is not written as its table writes keys"

    cpdef bytes stored_key(self, key):
        if self.key_type == BYTES:
            return checked_bytes(key, "key", MAX_KEY_BYTES)
        if self.key_type == STR:
            return checked_text(key, "key", MAX_KEY_BYTES)
        return encode_integer(key) if self.key_type == INT else encode_tuple(key, None)

    cpdef tuple stored_entry(self, key, value):
        cdef Buffer marks = Buffer.__new__(Buffer) if self.key_type == TUPLE else None
        cdef bytes stored_key = self.stored_key(key) if marks is None else encode_tuple(key, marks)
        cdef bytes stored
        if self.value_type == BYTES:
            stored = checked_bytes(value, "value", MAX_VALUE_BYTES)
        elif self.value_type == STR:
            stored = checked_text(value, "value", MAX_VALUE_BYTES)
        else:
            stored = encode_value(value)
        if self.codec is not None:
            stored = self.codec.pack(stored)
        if marks is None:
            return stored_key, stored
        cdef Buffer counted = Buffer.__new__(Buffer)
        append_varint(counted, marks.size)
        append(counted, marks.data, marks.size)
        return stored_key, counted.tobytes() + stored

    def bounds(self, start, stop, prefix):
        """The range of stored keys. A tuple's prefix is its first elements, each whole."""
        cdef bytes low = None if start is None else self.stored_key(start)
        cdef bytes high = None if stop is None else self.stored_key(stop)
        if prefix is None:
            return low, high
        if self.key_type == INT:
            raise TypeError("an int has no prefix: give start and stop")
        cdef bytes stem = self.stored_key(prefix)
        if self.key_type != TUPLE:
            return bounds_of(low, high, stem)
        return max(low or b"", stem), stem + b"\xff" if high is None else min(high, stem + b"\xff")

    cpdef object get(self, bytes key, default):
        """The value under a stored key."""
        cdef Value value
        cdef bytes stored
        if not self.tree.find(key, len(key), &value):
            return default
        if self.plain:
            return self.tree.bytes_of(&value)
        # Making a list or a dict can run finalizers, which may change a write transaction's batch.
        if value.tag == INLINE and self.tree.writer is None:
            return decoded_value(self, reader_of(value.data, value.length))
        stored = self.tree.bytes_of(&value)
        return decoded_value(self, reader_of(stored, len(stored)))

    cpdef put(self, key, value):
        cdef bytes stored_key, stored
        if self.plain:
            stored_key = checked_bytes(key, "key", MAX_KEY_BYTES)
            stored = checked_bytes(value, "value", MAX_VALUE_BYTES)
        else:
            stored_key, stored = self.stored_entry(key, value)
        self.tree.insert(stored_key, len(stored_key), stored, len(stored))

    def scan(self, start, stop, reverse):
        """The pairs in a range of stored keys."""
        stored = self.tree.scan(start, stop, reverse=reverse)
        return stored if self.plain else Decoded(self, stored, True)

    def keys(self, reverse):
        if self.key_type == TUPLE:
            return Decoded(self, self.tree.scan(reverse=reverse, most=MOST_MARK_BYTES), False)
        stored = self.tree.keys(reverse=reverse)
        return stored if self.key_type == BYTES else Decoded(self, stored, False)


@cython.final
@cython.internal
cdef class Decoded:
    cdef TableStore store
    cdef object stored
    cdef bint values

    def __init__(self, TableStore store, stored, bint values):
        self.store, self.stored, self.values = store, stored, values

    def __iter__(self):
        return self

    def __next__(self):
        found = next(self.stored)
        if self.values:
            return decoded_entry(self.store, found[0], found[1])
        if self.store.key_type == TUPLE:
            return decoded_key(self.store, found[0], found[1])
        return decoded_key(self.store, found, b"")


cdef tuple decoded_entry(TableStore store, bytes key, bytes stored):
    return decoded_key(store, key, stored), decoded_value(store, reader_of(stored, len(stored)))


cdef object decoded_key(TableStore store, bytes key, bytes stored):
    cdef Reader marks, reader = reader_of(stored, len(stored))
    if store.key_type == TUPLE:
        marks = read_marks(&reader)
        return decode_tuple(key, &marks)
    if store.key_type == STR:
        return text_of(reader_of(key, len(key)))
    return decode_integer(key) if store.key_type == INT else key


cdef object decoded_value(TableStore store, Reader reader):
    cdef bytes unpacked = None
    if store.key_type == TUPLE:
        read_marks(&reader)
    if store.codec is not None:
        unpacked = store.codec.unpack(reader.at[:reader.end - reader.at])
        reader = reader_of(unpacked, len(unpacked))
    if store.value_type == JSON:
        return decode_value(reader.at, reader.end - reader.at)
    if store.value_type == STR:
        return text_of(reader)
    return reader.at[:reader.end - reader.at] if unpacked is None else unpacked


cdef Reader read_marks(Reader* reader) except *:
    cdef size_t length = read_varint(reader)
    cdef const uint8_t* marks = read_bytes(reader, length)
    if reader.failed:
        raise DecodeError("a value lacks the marks of its key")
    return reader_of(marks, length)


cdef str text_of(Reader reader):
    try:
        return (<const char*>reader.at)[:reader.end - reader.at].decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        raise DecodeError("a stored text is not UTF-8") from None


cdef bytes checked_text(text, str role, size_t limit):
    if not isinstance(text, str):
        raise TypeError(f"a {role} of this table is a str, not {type(text).__name__}")
    require_within(len(text), role, limit, " characters")
    cdef bytes encoded = str.encode(text, "utf-8", "surrogatepass")
    require_within(len(encoded), role, limit, "")
    return encoded


cdef inline bytes checked_bytes(data, str role, size_t limit):
    if PyBytes_CheckExact(data) and <size_t>PyBytes_GET_SIZE(data) <= limit:
        return <bytes>data
    return as_bytes(data, role, limit)


cdef bytes as_bytes(data, str role, size_t limit):
    if isinstance(data, str):
        require_within(len(data), role, limit, " characters")
        data = str.encode(data)
        require_within(len(data), role, limit, "")
        return data
    view = bytes_view(data)
    if view is None:
        advice = 'give the table keys="int" or "tuple"' if role == "key" else 'give the table values="json"'
        raise TypeError(f"a {role} is bytes or str, not {type(data).__name__}; convert it, or {advice}")
    require_within(view.nbytes, role, limit, "")
    return view.tobytes()


cdef int require_within(size_t size, str role, size_t limit, str unit) except -1:
    if size > limit:
        raise LimitError(f"a {role} may have {limit:,} bytes, and this one has {size:,}{unit}")
    return 0
