cimport cython
from libc.stdint cimport int32_t, uint32_t

from nearkey.buffer cimport Buffer
from nearkey.matching.distances cimport Pattern
from nearkey.matching.letters cimport Letters
from nearkey.matching.suffix_array cimport Extensions


@cython.final
cdef class Diagonals:
    cdef Pattern pattern
    cdef Extensions extensions  # of the pattern and the text; without them, letters are compared one by one
    cdef Buffer memory
    cdef size_t effort, steps
    cdef int32_t* furthest  # by diagonal, which may be negative
    cdef uint32_t* distances  # by diagonal: the cost at which it reached the pattern's end
    cdef Py_ssize_t lowest, highest

    cdef int spread(self, Letters text, size_t origin, size_t limit, bint anchored) except -1 nogil


cdef inline size_t distance_to(Diagonals diagonals, size_t length) noexcept nogil:
    """After `spread`, the distance of what ends so far from the origin; above the limit if none is in it."""
    cdef Py_ssize_t diagonal = length - diagonals.pattern.length
    if diagonals.lowest <= diagonal <= diagonals.highest:
        return diagonals.distances[diagonal]
    return <uint32_t>-1
