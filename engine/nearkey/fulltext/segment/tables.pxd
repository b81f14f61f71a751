cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from nearkey_formats.collection.tables cimport MAX_TABLE_KEY

from nearkey.buffer cimport Buffer, Reader
from nearkey.fulltext.text.strings cimport compare_bytes
from nearkey.postings.blocks cimport Location


cdef extern from "Python.h" nogil:
    PyObject* item_of "PyList_GET_ITEM" (object items, Py_ssize_t index)
    Py_ssize_t length_of "PyList_GET_SIZE" (object items)


cdef enum:
    CHUNK_BYTES = 1 << 20  # at which a writer ends a chunk, so that a merge can stop there


cdef class Table:
    cdef bint find(
        self, const uint8_t* key, size_t length, Location* location, Buffer scratch
    ) except -1 nogil
    cdef bint read(self, const uint8_t* key, size_t length, Buffer value) except -1 nogil
    cpdef TableCursor cursor(self)


cdef class TableCursor:
    cdef uint8_t key[MAX_TABLE_KEY + 8]
    cdef size_t length
    cdef Location location

    cdef bint seek(self, const uint8_t* key, size_t length) except -1 nogil
    cdef bint step(self) except -1 nogil
    cdef int read(self, Buffer value) except -1 nogil


@cython.final
cdef class SortedTable(Table):
    cdef list chunks, payloads, firsts
    cdef Buffer heads  # of `firsts`
    cdef Buffer block_counts

    cdef size_t chunk_for(self, const uint8_t* key, size_t length) noexcept nogil
    cdef Py_ssize_t blocks_in(self, size_t chunk) except -1 nogil
    cdef Py_ssize_t block_for(
        self, size_t chunk, const uint8_t* key, size_t length, Buffer scratch
    ) except -1 nogil
    cdef int open_block(
        self, size_t chunk, size_t block, Reader* reader, Location* location, Buffer scratch
    ) except -1 nogil
    cdef int fail(self, size_t chunk) except -1 nogil


@cython.final
cdef class TableWriter:
    cdef object parts, name, payload_name
    cdef list firsts
    cdef Buffer heads, offsets, blocks, payload, first, last
    cdef uint32_t count

    cdef int add(self, const uint8_t* key, size_t length, const Location* location) except -1 nogil
    cdef int add_value(self, const uint8_t* key, size_t length, Buffer value) except -1 nogil
    cpdef flush(self)


cdef inline bint is_full(TableWriter writer) noexcept nogil:
    return writer.payload.size + writer.blocks.size >= CHUNK_BYTES


cdef inline bint starts_with(TableCursor cursor, const uint8_t* prefix, size_t length) noexcept nogil:
    return compare_bytes(cursor.key, min(cursor.length, length), prefix, length) == 0


cdef inline uint64_t head_of(const uint8_t* key, size_t length) noexcept nogil:
    """The first eight bytes, padded with zeros, as a number that orders as they do."""
    cdef uint64_t head = 0
    cdef size_t index
    for index in range(min(length, <size_t>8)):
        head |= <uint64_t>key[index] << (56 - 8 * index)
    return head
