cimport cython
from libc.stdint cimport uint8_t, uint32_t

from nearkey.buffer cimport Buffer
from nearkey.pages.blob cimport Blob


@cython.final
cdef class Chunk:
    cdef Blob blob
    cdef readonly uint32_t size
    cdef uint32_t triads, words, acronyms
    cdef size_t acronyms_start, ends_start, lists_start, text_start
    cdef Buffer codes  # of its triads
    cdef Buffer starts  # of each one's list, in postings, and then the end
    cdef Buffer guide  # where in `codes` each run of GUIDE_STEP codes starts
    cdef Buffer keys  # a bit for each key of acronyms that it has
    cdef tuple weighed  # the latest weights of its triads, and the totals and roots that they gave

    cdef const uint8_t* name_at(self, uint32_t member, size_t* length, Buffer scratch) except NULL nogil
    cdef int place_of(self, uint32_t code) noexcept nogil
    cdef uint32_t list_length(self, uint32_t place) noexcept nogil
    cdef int add_list(self, uint32_t place, uint8_t amount, uint8_t* sums, Buffer scratch) except -1 nogil
    cdef const uint8_t* list_at(self, uint32_t place, Buffer scratch) except NULL nogil
    cdef void expect_list(self, uint32_t place) noexcept nogil
    cdef void expect_name(self, uint32_t member) noexcept nogil
    cdef int find_acronym(self, uint32_t key, Buffer members, Buffer scratch) except -1 nogil
    cdef int add_counts(self, uint32_t* triads, uint32_t* words) except -1
    cdef tuple totals(self, const uint8_t* weights)


cdef enum:
    BLOCK = 64  # names whose sums are tested together
    ROOT_SCALE = 4


cdef inline size_t padded(size_t names) noexcept nogil:
    return (names + BLOCK - 1) // BLOCK * BLOCK
