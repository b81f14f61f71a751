"""Sealing a page with its trailer and CRC-32C, and checking the seal."""

from libc.string cimport memcpy, memset
from nearkey_formats.header cimport HEADER_CHECKSUM_AT
from nearkey_formats.page cimport (
    CHECKSUM_AT,
    COMMIT_AT,
    FILE_OWNER,
    HEADER_PAGE,
    KIND_AT,
    NUMBER_AT,
    OWNER_AT,
    RUN_LENGTH_AT,
    RUN_START_AT,
    TRAILER_SIZE,
)

from nearkey.buffer cimport load_u32, load_u64, store_u32, store_u64


cdef extern from "nearkey/pages/crc32c.h" nogil:
    void nk_crc_prepare()
    uint32_t nk_crc_update(uint32_t crc, const uint8_t* data, size_t length)


nk_crc_prepare()


cdef uint32_t crc32c(const uint8_t* data, size_t length) noexcept nogil:
    return ~nk_crc_update(~(<uint32_t>0), data, length)


cdef void seal(uint8_t* page, size_t page_size, const Trailer* trailer) noexcept nogil:
    cdef uint8_t* end = page + page_size - TRAILER_SIZE
    memset(end, 0, TRAILER_SIZE)
    store_u64(end + COMMIT_AT, trailer.commit)
    store_u32(end + NUMBER_AT, trailer.number)
    store_u32(end + OWNER_AT, trailer.owner)
    store_u32(end + RUN_START_AT, trailer.run_start)
    store_u32(end + RUN_LENGTH_AT, trailer.run_length)
    store_u32(end + KIND_AT, trailer.kind | trailer.salt << 8)
    store_u32(end + CHECKSUM_AT, crc32c(page, end + CHECKSUM_AT - page))


cdef bint unseal(const uint8_t* page, size_t page_size, Trailer* trailer) noexcept nogil:
    """Read the trailer, and tell whether the checksum holds."""
    cdef const uint8_t* end = page + page_size - TRAILER_SIZE
    trailer.commit = load_u64(end + COMMIT_AT)
    trailer.number = load_u32(end + NUMBER_AT)
    trailer.owner = load_u32(end + OWNER_AT)
    trailer.run_start = load_u32(end + RUN_START_AT)
    trailer.run_length = load_u32(end + RUN_LENGTH_AT)
    trailer.kind = end[KIND_AT]
    trailer.salt = load_u32(end + KIND_AT) >> 8
    return load_u32(end + CHECKSUM_AT) == crc32c(page, end + CHECKSUM_AT - page)


def header_page(header):
    """The sealed page that holds a header. Only its first 4,096 bytes differ from any other's there."""
    cdef uint32_t number = header.page
    cdef bytearray page = bytearray(header.page_size)
    cdef uint8_t* start = page
    cdef bytes payload = header.encode()
    cdef Trailer trailer = Trailer(0, number, FILE_OWNER, number, 1, HEADER_PAGE, 0)
    memcpy(start, <const char*>payload, min(len(payload), HEADER_CHECKSUM_AT))
    store_u32(start + HEADER_CHECKSUM_AT, crc32c(start, HEADER_CHECKSUM_AT))
    seal(start, len(page), &trailer)
    return page


def is_header_page(bytes page not None, uint32_t number):
    """Whether these bytes were sealed as the header page of that number."""
    cdef Trailer trailer
    if len(page) < TRAILER_SIZE or not unseal(page, len(page), &trailer):
        return False
    return trailer.kind == HEADER_PAGE and trailer.number == number
