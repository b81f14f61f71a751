from libc.stdint cimport uint32_t

from nearkey.matching.letters cimport Letters


cdef bint is_in_word(uint32_t letter) except -1
cdef size_t line_end(Letters text, size_t at, size_t stop) noexcept nogil
