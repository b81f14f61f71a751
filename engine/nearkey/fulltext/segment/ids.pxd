cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from nearkey.buffer cimport Buffer, Reader
from nearkey.pages.blob cimport Blob


@cython.final
cdef class Ids:
    cdef Blob blob
    cdef Buffer scratch  # used under the GIL alone
    cdef uint32_t count
    cdef size_t slots
    cdef size_t groups_start

    cdef uint32_t word(self, size_t index) except? 0
    cdef Reader group_of(self, uint32_t ordinal) except *
    cdef const char* locate(self, uint32_t ordinal, size_t* length) except NULL
    cpdef str get(self, uint32_t ordinal)


cdef inline uint64_t id_hash(const uint8_t* key, size_t length) noexcept nogil:
    cdef uint64_t state = 0xCBF29CE484222325ULL
    cdef size_t index
    for index in range(length):
        state = (state ^ key[index]) * 0x100000001B3ULL
    return (state ^ state >> 32) * 0x9E3779B97F4A7C15ULL
