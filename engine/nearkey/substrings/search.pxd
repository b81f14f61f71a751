cimport cython
from libc.stdint cimport uint64_t

from nearkey.buffer cimport Buffer
from nearkey.matching.approximate cimport Diagonals
from nearkey.matching.distances cimport Pattern
from nearkey.matching.scanner cimport Scanner
from nearkey.substrings.corpus cimport Corpus, Bounds


cdef enum Answer:
    OCCURRENCES
    STARTS
    DOCUMENTS


@cython.final
cdef class Search:
    cdef Corpus corpus
    cdef Pattern pattern  # in the corpus's codes
    cdef size_t limit
    cdef bint hamming
    cdef Buffer candidates  # positions among the codes, as uint64_t; in any order, and perhaps repeated

    cdef Answer answer
    cdef readonly size_t count  # of answers
    cdef size_t room  # for them
    cdef size_t effort  # since the last look for an interrupt
    cdef Buffer deletions
    cdef Scanner backwards
    cdef Diagonals diagonals
    cdef Bounds text  # the one that is being verified
    cdef bint settled  # nothing more is wanted from it
    cdef Buffer scratch, reversed_codes, hits

    cdef int verify_candidates(self, size_t slack) except -1 nogil
    cdef int verify(self, size_t first, size_t last) except -1 nogil


cdef int sort_numbers(uint64_t* numbers, size_t count, size_t* effort) except -1 nogil
