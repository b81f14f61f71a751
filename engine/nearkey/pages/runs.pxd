cimport cython
from libc.stdint cimport uint32_t, uint64_t

from nearkey.buffer cimport Buffer


cdef struct Run:
    uint32_t start
    uint32_t length  # 0 for no run


# A free run with what a header says of it: 0 if it is ready, or twice the commit that freed it, plus YOUNG.
cdef struct Listed:
    uint64_t tag
    Run run


cdef inline uint64_t end_of(Run run) noexcept:
    return <uint64_t>run.start + run.length


@cython.final
cdef class Runs:
    cdef Buffer by_place  # pairs of start and length
    cdef Buffer by_size  # pairs of length and start

    cdef size_t count(self) noexcept
    cdef int add(self, Run run) except -1
    cdef void remove(self, Run run) noexcept
    cdef Run at(self, size_t index) noexcept
    cdef Run by_length(self, size_t index) noexcept
    cdef Run ending_at(self, uint32_t end) noexcept
    cdef Run best_fit(self, uint32_t length) noexcept
    cdef Run first_fit(self, uint32_t length, uint32_t floor) noexcept


cdef int decode_listed(bytes encoded, Buffer listed) except -1
cdef bytes encode_listed(Buffer listed)
cdef int list_joined(Buffer pairs, uint64_t tag, Buffer listed) except -1
