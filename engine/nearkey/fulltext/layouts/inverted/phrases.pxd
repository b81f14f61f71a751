cimport cython
from libc.stdint cimport int64_t, uint32_t

from nearkey.buffer cimport Buffer
from nearkey.fulltext.layouts.inverted.operators cimport Compound
from nearkey.fulltext.query.scoring cimport Scale


@cython.final
cdef class PhraseMatcher(Compound):
    cdef double weight
    cdef int64_t bonus
    cdef double whole
    cdef bint borrows  # its children from a matcher that stands them on each document
    cdef const Scale* scales
    cdef Buffer offsets  # in the phrase, of each child in `active`
    cdef Buffer starts, places
    cdef bint plain  # every child is a single term

    cdef int examine(self, int document) except -1 nogil
    cdef int narrow(self, size_t index, uint32_t offset) except -1 nogil


@cython.final
cdef class NearMatcher(Compound):
    cdef Buffer operands, places, others

    cdef int find_chain(self) except -1 nogil
