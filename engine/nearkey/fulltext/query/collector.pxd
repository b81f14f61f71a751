cimport cython
from libc.stdint cimport int64_t, uint32_t

from nearkey.buffer cimport Buffer


cdef struct Candidate:
    double score  # in units, and boosted
    uint32_t segment
    uint32_t document


@cython.final
cdef class TopCollector:
    cdef Buffer heap  # the worst comes first
    cdef readonly size_t count, capacity
    cdef readonly int64_t threshold  # what a later document of the segment has to exceed, before its boost
    cdef public bint unordered, satisfied_by_any
    cdef list boosts
    cdef const double* factors  # the current segment's greatest boost, and then each document's; or NULL
    cdef uint32_t segment

    cdef void enter(self, uint32_t segment) noexcept nogil
    cdef bint may_lead(self, int64_t ceiling, uint32_t document) noexcept nogil
    cdef int add(self, int64_t score, uint32_t document) except -1 nogil
    cdef void sink(self, size_t place, Candidate candidate) noexcept nogil
    cdef Candidate pop(self) noexcept nogil
