cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from nearkey.buffer cimport Buffer
from nearkey.fulltext.segment.dictionary cimport Dictionary, Term
from nearkey.fulltext.segment.tables cimport TableCursor
from nearkey.fulltext.text.strings cimport StringTable
from nearkey.postings.blocks cimport Location


cdef enum:
    TAKEN = 255  # the distance of a member that has a node of its own


cdef struct Member:
    uint32_t documents
    int32_t segment  # the last in which its list was found
    uint8_t distance


cdef struct Listed:
    uint32_t member
    uint32_t segment
    Location location


@cython.final
cdef class TermSet:
    cdef Dictionary dictionary
    cdef StringTable texts
    cdef Buffer members
    cdef Buffer lists, ends  # by segment, and where those of each end
    cdef Buffer word, stems, stem, scratch
    cdef readonly size_t words  # that were found, in the segment that has most

    cdef int add_term(self, const uint8_t* term, size_t length, uint8_t distance) except -1 nogil
    cdef int add_list(self, uint32_t member, uint32_t segment, const Location* location) except -1 nogil
    cdef int add_stems(self, const uint8_t* word, size_t length, uint8_t distance) except -1 nogil
    cdef int add_word(self, uint32_t segment, uint8_t distance) except -1 nogil
    cdef int add_finds(self, uint32_t segment, Buffer finds) except -1 nogil
    cdef int add_range(
        self, uint32_t segment, TableCursor cursor, bint of_words, uint8_t distance
    ) except -1 nogil
    cdef int finish(self, bint of_words) except -1 nogil
    cdef size_t commonest(self, uint8_t distance) noexcept nogil
    cdef size_t postings(self, uint8_t distance) noexcept nogil
    cdef int exclude(self, Term term) except -1
    cdef Term take_commonest(self, uint8_t distance, size_t least)


cdef inline Member* member_at(TermSet terms, size_t number) noexcept nogil:
    return <Member*>terms.members.data + number


cdef inline const Listed* first_list(TermSet terms, size_t segment) noexcept nogil:
    return <Listed*>terms.lists.data + ((<uint32_t*>terms.ends.data)[segment - 1] if segment else 0)


cpdef TermSet terms_near(Dictionary dictionary, str word, int edits)
