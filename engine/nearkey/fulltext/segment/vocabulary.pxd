cimport cython
from libc.stdint cimport uint8_t, uint32_t
from nearkey_formats.limits cimport MAX_TERM_CHARACTERS

from nearkey.buffer cimport Buffer
from nearkey.fulltext.text.strings cimport StringTable


@cython.final
cdef class Vocabulary:
    cdef StringTable terms, words  # one table, where nothing is stemmed
    cdef Buffer term_order, word_order
    cdef Buffer ranks  # for each spelling, the place of its term in `term_order`
    cdef Buffer forms  # for each spelling
    cdef Buffer spelled  # for each spelling, the number of its word; an alias is its own
    cdef Buffer scratch
    cdef readonly list samples

    cdef uint32_t number(self, StringTable table, str text) except? 0
    cdef int analyse(self, StringTable spellings, analyzer) except -1
    cdef int append_stem(self, uint32_t word, uint32_t term) except -1 nogil


cdef inline bint is_plain(const uint8_t* spelling, size_t length) noexcept nogil:
    """Whether folding leaves a spelling as it is."""
    cdef uint8_t seen = 0
    cdef size_t index
    for index in range(length):
        seen |= spelling[index]
    return seen < 0x80 and length <= MAX_TERM_CHARACTERS
