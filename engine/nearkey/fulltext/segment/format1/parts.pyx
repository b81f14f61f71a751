"""Dictionaries that lie in nested trees, and documents that lie in frames of several."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy
from nearkey_formats.collection cimport MAX_SEGMENT_DOCUMENTS
from nearkey_formats.node cimport INLINE

from nearkey.btree.cursor cimport Cursor
from nearkey.btree.node cimport Value
from nearkey.btree.tree cimport Tree
from nearkey.buffer cimport Buffer, Reader, append, read_varint, reader_of
from nearkey.containers.documents cimport Item, read_text, skip_value
from nearkey.fulltext.segment.stored cimport StoreReader
from nearkey.fulltext.segment.tables cimport Table, TableCursor
from nearkey.pages.blob cimport Blob
from nearkey.postings.blocks cimport Location

from bisect import bisect_right

from nearkey.containers.compression import unpack
from nearkey_formats.collection.format1 import FRAME, FRAME_BYTES
from nearkey_formats.documents import MAX_RECORD_BYTES
from nearkey_formats.fields import DecodeError, FieldReader

LARGEST_FRAME = 2 * FRAME_BYTES + MAX_RECORD_BYTES  # almost full, then an id and the largest document


@cython.final
cdef class TreeTable(Table):
    """The tree `terms`, with the part that its entries point into; or the tree `words`, with None."""

    cdef Tree tree
    cdef Blob postings

    def __cinit__(self, Tree tree not None, Blob postings):
        self.tree, self.postings = tree, postings

    cdef bint find(
        self, const uint8_t* key, size_t length, Location* location, Buffer scratch
    ) except -1 nogil:
        cdef Value value
        if not self.tree.find(key, length, &value):
            return False
        self.read_entry(&value, location)
        return True

    cdef bint read(self, const uint8_t* key, size_t length, Buffer stems) except -1 nogil:
        cdef Value value
        if not self.tree.find(key, length, &value):
            return False
        self.read_value(&value, stems)
        return True

    cpdef TableCursor cursor(self):
        return TreeCursor(self)

    cdef int read_entry(self, const Value* value, Location* location) except -1 nogil:
        cdef Reader reader = reader_of(value.data, value.length)
        cdef uint64_t count = read_varint(&reader)
        location[0] = Location(count, False, <void*>self.postings, 0, 0, 0)
        if reader.at < reader.end:  # the rest is the inverted file's
            location.offset = read_varint(&reader)
            location.length = read_varint(&reader)
        if reader.at < reader.end:
            location.positions_length = read_varint(&reader)
        if value.tag != INLINE or reader.failed or not 0 < count <= MAX_SEGMENT_DOCUMENTS:
            self.tree.view.fail(value.leaf, "the entry of a term is malformed")
        return 0

    cdef int read_value(self, const Value* value, Buffer stems) except -1 nogil:
        stems.size = 0
        if value.tag == INLINE:
            return append(stems, value.data, value.length)
        with gil:
            stored = self.tree.bytes_of(value)
            return append(stems, <const char*>stored, len(stored))


@cython.final
@cython.internal
cdef class TreeCursor(TableCursor):
    cdef TreeTable table
    cdef Cursor cursor

    def __cinit__(self, TreeTable table not None):
        self.table, self.cursor = table, table.tree.cursor()

    cdef bint seek(self, const uint8_t* key, size_t length) except -1 nogil:
        return self.cursor.seek(key, length) and self.take()

    cdef bint step(self) except -1 nogil:
        return self.cursor.step() and self.take()

    cdef int read(self, Buffer value) except -1 nogil:
        return self.table.read_value(&self.cursor.value, value)

    cdef bint take(self) except -1 nogil:
        self.length = self.cursor.key_length
        memcpy(self.key, self.cursor.key, self.length)
        if self.table.postings is not None:
            self.table.read_entry(&self.cursor.value, &self.location)
        return True


@cython.final
cdef class Frames(StoreReader):
    """Keeps the frame that it unpacked last, for documents that are read in order."""

    cdef Blob documents
    cdef object firsts, offsets
    cdef tuple latest  # its first ordinal, and its ids with their records

    def __cinit__(self, Blob documents not None, Blob table not None, size_t size):
        self.documents, self.latest = documents, (0, [])
        rows = memoryview(table.read(0, table.size - table.size % FRAME.size)).cast("I")
        self.firsts, self.offsets = rows[::2].tolist(), rows[1::2].tolist()
        if len(self.firsts) < 2 or self.firsts[0] != 0 or self.firsts[len(self.firsts) - 1] != size:
            raise table.damaged(0, "a table of frames does not cover its segment's documents")

    cpdef tuple stored(self, size_t ordinal):
        first, found = self.latest
        if not first <= ordinal < first + len(found):
            frame, offset, length = self.frame_of(ordinal)
            content = unpack(FieldReader(self.documents.read(offset, length)).counted(), LARGEST_FRAME)
            first = self.firsts[frame]
            found = split_frame(content, first, self.firsts[frame + 1])
            if not first <= ordinal < first + len(found):
                raise DecodeError("a table of frames is out of order")
            self.latest = first, found
        return found[ordinal - first]

    cpdef bytes record(self, size_t ordinal):
        return self.stored(ordinal)[1]

    cdef int request(self, size_t ordinal) except -1:
        _, offset, length = self.frame_of(ordinal)
        return self.documents.plan(offset, length)

    cdef tuple frame_of(self, ordinal):
        frame = bisect_right(self.firsts, ordinal, 1, len(self.firsts) - 1) - 1
        return frame, self.offsets[frame], max(self.offsets[frame + 1] - self.offsets[frame], 0)


cdef list split_frame(bytes content, size_t first, size_t following):
    cdef Reader reader = reader_of(content, len(content))
    cdef const uint8_t* record
    cdef Item key
    cdef bint agrees = read_varint(&reader) == first
    found = []
    for _ in range(first, following):
        read_text(&reader, &key)
        record = reader.at
        skip_value(&reader, 0)
        found.append((key.text[:key.size], record[:reader.at - record]))
    if not agrees or reader.at != reader.end:
        raise DecodeError("a frame has other documents than its table says")
    return found
