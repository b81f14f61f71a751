cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t


@cython.final
@cython.no_gc_clear
cdef class Mapping:
    cdef uint8_t* base
    cdef size_t length
    cdef size_t page_count
    cdef uint32_t* states  # one for each page; View gives them their meaning
    cdef Mapping start  # the map that this one lengthens in place, or None
    cdef size_t own_from  # the length of that
    cdef dict cache  # what the layers above keep from one commit to the next

    cdef void read_ahead(self, size_t offset, size_t length) noexcept nogil
    cdef void forget(self) noexcept
    cdef void evict(self) noexcept
    cdef void close(self) noexcept


@cython.final
cdef class ByteLocks:
    cdef int descriptor
    cdef object path
    cdef object __weakref__

    cdef bint request(self, short mode, int64_t start, int64_t length) except -1
    cdef bint share(self, int64_t byte) except -1
    cdef bint claim(self, int64_t byte) except -1
    cdef int release(self, int64_t byte) except -1
    cdef int64_t held_by_others(self, int64_t start, int64_t length) except -2
    cdef int close(self, bint inherited) except -1
