cimport cython
from libc.stdint cimport uint32_t

from nearkey.buffer cimport Buffer


cdef enum:
    CHEAPEST_SLIP = 15


@cython.final
cdef class ErrorModel:
    cdef Buffer typed, meant  # of Letter
    cdef Buffer rules, table

    cdef int assign(self, const uint32_t* typed, size_t length) except -1 nogil
    cdef int cost(self, size_t typed_length, const uint32_t* key, size_t length) except -1 nogil
