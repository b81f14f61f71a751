cimport cython
from libc.stdint cimport uint8_t, uint32_t

from nearkey.buffer cimport Buffer


cdef struct Span:  # bytes of a text
    uint32_t start
    uint32_t end


cdef enum Kind:
    PART
    JOINED
    SIGNED
    EMOJI
    LOOSE


cdef struct Alias:
    Kind kind
    uint32_t word  # at whose position it stands; an emoji stands at that of the next
    Span span
    Span spelling  # in `AliasFinder.spellings`, from its mark on


@cython.final
cdef class AliasFinder:
    cdef bint dotless  # the language has an I whose small form is not i
    cdef Buffer found, spellings
    cdef const uint8_t* text
    cdef const uint8_t* source  # what spellings are copied from
    cdef size_t length

    cdef int find(
        self, const uint8_t* text, const uint8_t* lowered, size_t length, const Span* words, size_t count
    ) except -1 nogil
    cdef int add(self, Kind kind, uint32_t word, Span span) except -1 nogil
    cdef int add_parts(self, uint32_t word, Span span) except -1 nogil
    cdef int add_signed(self, uint32_t word, Span span) except -1 nogil
    cdef int add_emoji(self, uint32_t word, Span gap) except -1 nogil
    cdef int add_joined(self, const Span* words, size_t first, size_t count) except -1 nogil
    cdef bint are_linked(self, Span one, Span other) except -1 nogil


cdef int split_text(const uint8_t* text, size_t length, Buffer lowered, Buffer words) except -1 nogil
