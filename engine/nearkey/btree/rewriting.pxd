cimport cython
from libc.stdint cimport int64_t, uint32_t

from nearkey.pages.view cimport Link
from nearkey.pages.writer cimport PageWriter


@cython.final
cdef class Move:
    cdef uint32_t low, high
    cdef bint downward
    cdef int64_t budget
    cdef size_t visits
    cdef list start
    cdef readonly list stop


cdef Link without_range(PageWriter writer, Link root, bytes start, bytes stop) except *
cdef Link moved(PageWriter writer, Link root, Move move) except *
