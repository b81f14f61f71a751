cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from nearkey.buffer cimport Buffer
from nearkey.pages.runs cimport Run, Runs


@cython.final
cdef class FreeSpace:
    cdef readonly uint32_t page_count
    cdef uint32_t old_page_count
    cdef uint64_t commit, horizon
    cdef int64_t young, held  # as a header counts them
    cdef uint32_t floor  # if not 0, pages go to the lowest place from here on
    cdef Runs ready
    cdef Buffer retired_old, retired_young  # pairs of start and length, in any order
    cdef Buffer waiting  # of Listed

    cdef object stored
    cdef size_t stored_keys
    cdef bint may_take
    cdef set taken  # keys
    cdef list to_delete
    cdef dict searched  # for each length, the key before which none is left that would do
    cdef bytes ripened  # likewise for waiting runs; None when no more are ripe

    cdef uint32_t allocate(self, uint32_t length) except 0
    cdef Run allocate_up_to(self, uint32_t length) except *
    cdef Run allocate_hole(self, uint32_t length) except *
    cdef Run allocate_together(self, uint32_t length) except *
    cdef uint32_t lowest_place(self, uint32_t length) except 0
    cdef int retire(self, Run run, bint young) except -1
    cdef int restore(self, Run run) except -1
