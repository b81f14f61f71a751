"""Entries with whole keys, end to end in a buffer: how changes wait, and how nodes are gathered."""

from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy
from nearkey_formats.changes cimport DELETE

from nearkey.btree.node cimport Key, Value
from nearkey.buffer cimport Buffer, extend


cdef enum:
    TOMBSTONE = DELETE  # a tag that no cell has


# The key and the value follow it. A header carries changes in this layout too.
cdef packed struct Record:
    uint16_t key_length
    uint16_t value_length
    uint8_t tag


cdef inline int append_record(Buffer records, Key key, const Value* value) except -1 nogil:
    cdef uint8_t* room = extend(records, sizeof(Record) + key.length + value.length)
    (<Record*>room)[0] = Record(key.length, value.length, value.tag)
    memcpy(room + sizeof(Record), key.data, key.length)
    memcpy(room + sizeof(Record) + key.length, value.data, value.length)
    return 0


cdef inline const Record* record_at(Buffer records, size_t offset) noexcept nogil:
    return <const Record*>(records.data + offset)


cdef inline size_t size_of(const Record* record) noexcept nogil:
    return sizeof(Record) + record.key_length + record.value_length


cdef inline Key key_of(const Record* record) noexcept nogil:
    return Key(<const uint8_t*>(record + 1), record.key_length)


cdef inline Value value_of(const Record* record) noexcept nogil:
    return Value(<const uint8_t*>(record + 1) + record.key_length, record.value_length, 0, record.tag)
