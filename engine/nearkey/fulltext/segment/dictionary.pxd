cimport cython
from libc.stdint cimport uint8_t

from nearkey.buffer cimport Buffer, Reader
from nearkey.postings.blocks cimport Location


@cython.final
cdef class Dictionary:
    cdef list readers
    cdef list term_tables, word_tables
    cdef list fuzzy  # for each segment its indexes; None until they are needed
    cdef size_t documents
    cdef readonly object analyzer
    cdef bint stemmed

    cpdef list terms(self, str word, str spelling=*)
    cpdef Term entry(self, str text)
    cdef Term find(self, str text)
    cpdef size_t count(self, str word) except? 0
    cdef Term new_term(self, str text)
    cdef list stems(self, str word)
    cdef int open_fuzzy(self) except -1


@cython.final
cdef class Term:
    cdef readonly str text
    cdef readonly size_t documents  # that hold it, deleted ones included
    cdef Buffer locations  # one for each segment; the count is zero where the term is absent
    cdef Dictionary dictionary  # whose parts they point into


cdef inline const Location* location_in(Term term, size_t segment) noexcept nogil:
    return <Location*>term.locations.data + segment


cdef bint next_stem(Reader* reader, const uint8_t* word, size_t length, Buffer stem) except -1 nogil
