"""A header as each commit reads and writes it. `nearkey_formats.header` decodes it, for every version."""

cimport cython
from libc.string cimport memcmp, memcpy, memset
from nearkey_formats.header cimport HEADER_CHECKSUM_AT, HEADER_ROOM, VERSION

from nearkey.buffer cimport store_u32
from nearkey.pages.checksum cimport crc32c

from nearkey_formats import header as plain_form
from nearkey_formats.fields import DecodeError


@cython.final
cdef class Header:
    def plain(self):
        cdef Header bare = self.copy()
        bare.fields.runs_length = bare.fields.changes_length = 0
        header = plain_form.Header.decode((<const char*>&bare.fields)[:sizeof(Fields)] + b"\0", self.page)
        header.version, header.runs, header.changes = self.fields.version, self.runs, self.changes
        return header

    cdef Header copy(self):
        """The same, in this version."""
        cdef Header header = Header.__new__(Header)
        header.fields, header.runs, header.changes = self.fields, self.runs, self.changes
        header.fields.version = VERSION
        return header

    cdef bint is_same_commit(self, Header other) except -1:
        """The number alone does not tell: that of a commit that was lost comes again."""
        cdef size_t length = <uint8_t*>&self.fields.stage - <uint8_t*>&self.fields.commit
        if memcmp(&self.fields.commit, &other.fields.commit, length):
            return False
        return self.runs == other.runs and self.changes == other.changes

    cdef int fill(self, uint8_t* page) except -1:
        """Put it into a page that has held a header. The rest of that, with its checksum, stays right."""
        cdef size_t runs = len(self.runs), changes = len(self.changes), end = sizeof(Fields) + runs + changes
        if runs + changes > HEADER_ROOM:
            raise DecodeError("a header has more free runs than any can")
        self.fields.runs_length, self.fields.changes_length = runs, changes
        memcpy(page, &self.fields, sizeof(Fields))
        memcpy(page + sizeof(Fields), <const char*>self.runs, runs)
        memcpy(page + sizeof(Fields) + runs, <const char*>self.changes, changes)
        memset(page + end, 0, HEADER_CHECKSUM_AT - end)
        store_u32(page + HEADER_CHECKSUM_AT, crc32c(page, HEADER_CHECKSUM_AT))
        return 0


cdef Header header_from(plain):
    cdef Header header = Header.__new__(Header)
    cdef bytes encoded = plain.encode()
    memcpy(&header.fields, <const char*>encoded, sizeof(Fields))
    header.fields.version, header.page = plain.version, plain.page
    header.runs, header.changes = plain.runs, plain.changes
    return header
