cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from nearkey.buffer cimport Buffer
from nearkey.fulltext.layouts.inverted.matchers cimport Matcher
from nearkey.fulltext.layouts.inverted.scope cimport Scope, length_of_document
from nearkey.fulltext.query.plan cimport Bonus


@cython.final
cdef class Bonuses:
    cdef Scope scope
    cdef list matchers
    cdef Buffer rows
    cdef int64_t ceiling, unanchored  # of all, and of those that no word's score bounds

    cdef int add(self, Bonus bonus, Matcher matcher) except -1
    cdef int64_t added_to(
        self, int64_t total, int document, uint64_t present, int64_t threshold
    ) except -1 nogil


cdef inline bint may_be_whole(Scope scope, int document, uint8_t width) except -1 nogil:
    """Whether a document may have a field of so many words."""
    return scope.scoring.everywhere[scope.number].by_field or length_of_document(scope, document) == width
