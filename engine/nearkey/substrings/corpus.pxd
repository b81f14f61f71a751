cimport cython
from libc.stdint cimport uint32_t
from nearkey_formats.texts cimport ENTRY_LETTERS

from nearkey.buffer cimport Buffer
from nearkey.matching.letters cimport Letters
from nearkey.pages.blob cimport Blob


# Where a text lies among a segment's codes. The code at `end` follows its last letter.
cdef struct Bounds:
    size_t number
    size_t start
    size_t end


@cython.final
cdef class Corpus:
    cdef readonly size_t length  # in codes
    cdef readonly size_t count  # of texts
    cdef size_t width
    cdef size_t letter_count
    cdef Buffer alphabet
    cdef Blob letters, bounds, ids, suffixes

    cdef uint32_t code_of(self, uint32_t letter) noexcept nogil
    cdef int find_bounds(self, size_t number, Bounds* text) except -1 nogil
    cdef int find_bounds_at(self, size_t position, Bounds* text) except -1 nogil
    cdef int fetch(self, size_t start, size_t stop, Buffer scratch, Letters* codes) except -1 nogil


cdef inline bint is_deleted(const Bounds* text, Buffer deletions) noexcept nogil:
    cdef size_t entry = text.number + text.start // ENTRY_LETTERS
    if deletions is None or entry // 8 >= deletions.size:
        return False
    return deletions.data[entry // 8] >> entry % 8 & 1
