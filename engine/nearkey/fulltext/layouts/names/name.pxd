cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t
from nearkey_formats.collection.names cimport MAX_ACRONYM_LETTERS, MAX_NAME_LETTERS, MAX_NAME_WORDS

from nearkey.buffer cimport Buffer


cdef enum:
    MOST_KEYS = 2 * MAX_ACRONYM_LETTERS


cdef struct Name:
    uint32_t words
    uint32_t length
    uint8_t starts[MAX_NAME_WORDS + 1]  # of each word in `letters`, and then the end
    uint32_t hashes[MAX_NAME_WORDS]
    uint16_t letters[MAX_NAME_LETTERS]  # with no spaces
    uint16_t triads[MAX_NAME_LETTERS]  # the code of that around each letter


cdef struct Initials:
    uint32_t count
    uint16_t letters[MAX_ACRONYM_LETTERS]
    uint8_t ends[MAX_ACRONYM_LETTERS]  # one past the word that gave each


@cython.final
cdef class Names:
    cdef Buffer text, ends
    cdef readonly uint32_t count
    cdef uint32_t letters, words, digest  # of the name that is being written

    cdef int add_word(self, const uint8_t* word, size_t length) except -1 nogil
    cdef int end_name(self) except -1 nogil
    cdef int add(self, const uint8_t* name, size_t length) except -1 nogil
    cdef void read(self, uint32_t number, Name* name) noexcept nogil


cdef void parse(const uint8_t* text, size_t length, Name* name) noexcept nogil
cdef void initials_from(const Name* name, uint32_t word, bint with_minor, Initials* found) noexcept nogil
cdef bint abridges(const Name* name, const Name* other) noexcept nogil
cdef uint32_t acronym_keys(const Name* name, uint32_t* keys) noexcept nogil


cdef inline uint32_t length_of(const Name* name, uint32_t word) noexcept nogil:
    return name.starts[word + 1] - name.starts[word]


cdef inline uint32_t word_code(const Name* name, uint32_t word) noexcept nogil:
    return name.hashes[word] >> 16


cdef inline bint is_digit(uint32_t letter) noexcept nogil:
    return ord("0") <= letter <= ord("9")
