"""The keys of the free-space tree, as `nearkey_formats.freespace` has them, for the path of each commit."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from nearkey.buffer cimport load_u32, store_u32, store_u64
from nearkey.pages.runs cimport Run


cdef extern from * nogil:
    uint32_t swapped "__builtin_bswap32" (uint32_t number)
    uint64_t swapped_long "__builtin_bswap64" (uint64_t number)


cdef inline bytes ready_key(uint8_t order, uint32_t first, uint32_t second):
    cdef uint8_t key[9]
    key[0] = order
    store_u32(key + 1, swapped(first))
    store_u32(key + 5, swapped(second))
    return key[:9]


cdef inline bytes place_key(uint32_t start, uint32_t length):
    return ready_key(ord("p"), start, length)


cdef inline bytes size_key(uint32_t start, uint32_t length):
    return ready_key(ord("s"), length, start)


cdef inline bytes waiting_key(uint64_t commit, uint32_t start, uint32_t length):
    cdef uint8_t key[17]
    key[0] = ord("w")
    store_u64(key + 1, swapped_long(commit))
    store_u32(key + 9, swapped(start))
    store_u32(key + 13, swapped(length))
    return key[:17]


cdef inline Run run_in(bytes key) noexcept:
    """That of a malformed key has no pages, which the allocator refuses."""
    cdef const uint8_t* data = key
    cdef size_t length = len(key)
    if length != (17 if data[0] == ord("w") else 9):
        return Run(0, 0)
    cdef uint32_t first = swapped(load_u32(data + length - 8)), second = swapped(load_u32(data + length - 4))
    return Run(second, first) if data[0] == ord("s") else Run(first, second)
