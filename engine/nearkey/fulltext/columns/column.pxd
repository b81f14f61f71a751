cimport cython
from libc.stdint cimport uint8_t, uint32_t

from nearkey.buffer cimport Buffer, load_u32, unlikely
from nearkey.pages.blob cimport Blob, piece
from nearkey.postings.bitmaps cimport Bitmap


cdef struct Numbers:  # reads an array in a column, and keeps its place in the page
    void* blob
    size_t offset
    size_t count
    int shift  # of an index, to give bytes
    uint32_t mask
    const uint8_t* page
    size_t first
    size_t available


@cython.final
cdef class Column:
    cdef Blob blob
    cdef readonly uint32_t documents, values
    cdef uint32_t entries
    cdef Numbers bounds, starts, holders, firsts, ranks
    cdef size_t text
    cdef uint32_t first_ordered  # the rank of the least value that is not missing
    cdef Buffer boosts

    cpdef bytes value(self, uint32_t rank)
    cpdef uint32_t rank_of(self, bytes value) except? 0
    cdef int mark_ranks(self, uint32_t low, uint32_t high, Bitmap found) except -1 nogil
    cdef Py_ssize_t key_of(
        self, Numbers* firsts, Numbers* ranks, size_t document, bint descending
    ) except -1 nogil


cdef inline Py_ssize_t number_at(Numbers* numbers, size_t index) except -1 nogil:
    """Arrays are aligned, so that a page holds whole numbers."""
    if unlikely(index - numbers.first >= numbers.available):
        if index >= numbers.count:
            (<Blob>numbers.blob).fail(numbers.offset, "a column is malformed")
        numbers.page = piece(
            <Blob>numbers.blob, numbers.offset + (index << numbers.shift), &numbers.available
        )
        numbers.first = index
        numbers.available = min(numbers.available >> numbers.shift, numbers.count - index)
    return load_u32(numbers.page + ((index - numbers.first) << numbers.shift)) & numbers.mask


cdef inline Py_ssize_t first_entry(Numbers* firsts, size_t document) except -1 nogil:
    """Where every document has one value, that array is not stored."""
    return number_at(firsts, document) if firsts.count else <Py_ssize_t>document


cdef inline int shift_for(size_t greatest) noexcept nogil:
    return (greatest >= 1 << 8) + (greatest >= 1 << 16)
