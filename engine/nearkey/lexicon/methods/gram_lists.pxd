cimport cython
from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t
from nearkey_formats.lexicon.grams cimport PLACES

from nearkey.buffer cimport Buffer, Reader
from nearkey.lexicon.methods.key_table cimport ReadPlan, Run
from nearkey.pages.blob cimport Blob


# A gram is a number whose digits are its letters' labels plus one; 0 stands outside the key.
cdef struct Coding:
    int kind
    int letters
    uint64_t radix
    uint64_t grams  # radix ** letters


# A range of codes. `Lists.find` fills in the rest.
cdef struct CodeRange:
    uint64_t low
    uint64_t high
    Run listings
    Run bytes


cdef struct Listing:
    uint64_t code
    uint32_t start
    uint32_t count


@cython.final
cdef class Lists:
    cdef Blob blob
    cdef Coding coding
    cdef Buffer fences
    cdef size_t count, key_count
    cdef size_t listings, data, end  # offsets

    cdef int find(self, CodeRange* wanted, size_t count, ReadPlan reads, Buffer scratch) except -1 nogil
    cdef int open(self, size_t number, Listing* listing, Reader* reader, Buffer scratch) except -1 nogil
    cdef int read(self, size_t number, Listing* listing, Buffer numbers, Buffer scratch) except -1 nogil


cdef inline uint64_t gram_of(const uint32_t* digits, int count, uint64_t radix) noexcept nogil:
    cdef uint64_t gram = 0
    cdef int i
    for i in range(count):
        gram = gram * radix + digits[i]
    return gram


cdef inline uint64_t placed(const Coding* coding, uint64_t gram, int position, size_t length) noexcept nogil:
    """The code of a gram at a position. The length is 0 in lists that are not kept apart by length."""
    return (length * PLACES + position) * coding.grams + gram


cdef inline uint64_t most_occurrences(const Coding* coding) noexcept nogil:
    """A triad has a list for each count of occurrences up to this, which only vast alphabets make matter."""
    return min(<uint64_t>PLACES, UINT64_MAX // coding.grams)
