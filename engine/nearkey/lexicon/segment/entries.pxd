cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from nearkey_formats.lexicon cimport DEFAULT_WEIGHT
from nearkey_formats.limits cimport MAX_TERM_CHARACTERS

from nearkey.buffer cimport Buffer
from nearkey.lexicon.segment.automaton cimport Automaton, KeyCursor, Ranks
from nearkey.lexicon.segment.columns cimport Column, number_at
from nearkey.pages.blob cimport Blob


# The UTF-8 of a term that differs from its key. It is empty for one that does not.
cdef struct Spelling:
    size_t size
    uint8_t[4 * MAX_TERM_CHARACTERS] text


@cython.final
cdef class Entries:
    cdef readonly Automaton forward
    cdef readonly size_t count
    cdef Column weights, maxima  # None if every weight is the default
    cdef Column firsts, bounds  # None, as is `spellings`, if every term is its own key
    cdef Blob spellings
    cdef readonly dict indexes

    cdef int of_ranks(self, Ranks* ranks) except -1 nogil
    cdef int of_key(self, const uint32_t* key, size_t length, Ranks* entries) except -1 nogil
    cdef Py_ssize_t rank_of(self, size_t entry) except -1 nogil
    cdef int spell(self, size_t entry, Spelling* spelling) except -1 nogil
    cdef Py_ssize_t find(
        self, const uint32_t* key, size_t length, const uint8_t* spelling, size_t size
    ) except -2 nogil


@cython.final
cdef class EntryCursor:
    cdef Entries entries
    cdef KeyCursor keys  # stands at the entry's key
    cdef Buffer deletions
    cdef Ranks rest  # the entries of that key that are yet to come
    cdef uint64_t weight
    cdef Spelling spelling

    cdef int step(self) except -1 nogil


cdef inline uint64_t weight_of(Entries entries, size_t entry) except? 0xFFFFFFFFFFFFFFFFULL nogil:
    return DEFAULT_WEIGHT if entries.weights is None else number_at(entries.weights, entry)


cdef inline bint is_deleted(Buffer deletions, size_t entry) noexcept nogil:
    if deletions is None or entry >> 3 >= deletions.size:
        return False
    return deletions.data[entry >> 3] >> (entry & 7) & 1
