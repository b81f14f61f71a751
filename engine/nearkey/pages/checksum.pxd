from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef struct Trailer:
    uint64_t commit
    uint32_t number
    uint32_t owner
    uint32_t run_start
    uint32_t run_length
    uint8_t kind
    uint32_t salt  # 24 bits


cdef inline uint32_t stamp_of(uint64_t commit, uint32_t salt) noexcept nogil:
    return <uint32_t>commit + (salt << 8)


cdef uint32_t crc32c(const uint8_t* data, size_t length) noexcept nogil
cdef void seal(uint8_t* page, size_t page_size, const Trailer* trailer) noexcept nogil
cdef bint unseal(const uint8_t* page, size_t page_size, Trailer* trailer) noexcept nogil
