cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from nearkey.buffer cimport Buffer
from nearkey.postings.blocks cimport Run


cdef enum:
    COMMON_FREQUENCIES = 16  # whose impacts are remembered, as dividing is slow


@cython.final
cdef class Impacts:
    cdef uint64_t documents, words
    cdef Buffer totals  # the words and the documents of each field; empty in format 1
    cdef uint8_t known[COMMON_FREQUENCIES][256]

    cdef uint8_t of(self, uint8_t length, uint64_t frequency, const Run* runs, size_t count) noexcept nogil


cdef inline uint32_t coded_length(uint32_t code) noexcept nogil:
    return code if code < 32 else (16 + code % 16) << (code // 16 - 1)
