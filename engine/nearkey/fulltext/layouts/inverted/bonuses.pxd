cimport cython
from libc.stdint cimport int64_t, uint64_t

from nearkey.buffer cimport Buffer
from nearkey.fulltext.layouts.inverted.matchers cimport Matcher
from nearkey.fulltext.layouts.inverted.scope cimport Scope
from nearkey.fulltext.query.plan cimport Bonus


@cython.final
cdef class Bonuses:
    cdef Scope scope
    cdef list matchers
    cdef Buffer rows
    cdef int64_t unanchored

    cdef int add(self, Bonus bonus, Matcher matcher, int anchor) except -1
    cdef int64_t anchored_at(self, int anchor) noexcept
    cdef int64_t settle(self, int document, int64_t total, uint64_t present, int64_t threshold) except -1 nogil
