"""A leaf with a few changes, made by copying the stretches between them as they are."""

cimport cython
from libc.stdint cimport uint16_t
from libc.string cimport memcmp, memcpy
from nearkey_formats.node cimport HEAD_SIZE, NODE_HEADER_SIZE, OFFSET_SIZE, TAG_BITS

from nearkey.btree.node cimport Cell, head_of, padded, search, tail_length
from nearkey.btree.records cimport TOMBSTONE
from nearkey.buffer cimport append, append_u32, append_varint, extend, load_u16, store_u16


@cython.final
cdef class Splice:
    def __cinit__(self):
        self.heads, self.offsets = Buffer.__new__(Buffer), Buffer.__new__(Buffer)
        self.cells = Buffer.__new__(Buffer)

    cdef int start(self, View view, const Node* leaf) except -1:
        self.view, self.leaf = view, leaf[0]
        self.heads.size = self.offsets.size = self.cells.size = self.passed = 0
        return 0

    cdef int change(self, Key key, const Value* value, Value* old) except -1:
        """Put or delete a key that is above the last. Says whether it was there, with its `old` value."""
        cdef size_t index, shared = self.leaf.prefix_length
        cdef Cell cell
        if key.length < shared or memcmp(key.data, self.leaf.page + NODE_HEADER_SIZE, shared):
            return ABSENT if value.tag == TOMBSTONE else OUTSIDE_PREFIX
        cdef bint found = search(self.view, &self.leaf, key, &index, &cell)
        copy_up_to(self, index)
        if found:
            self.passed += 1
            old[0] = cell.value
        cdef size_t suffix_length = key.length - shared
        if value.tag != TOMBSTONE:
            append_u32(self.heads, head_of(key.data + shared, suffix_length))
            store_u16(extend(self.offsets, OFFSET_SIZE), self.cells.size)
            append_varint(self.cells, suffix_length << TAG_BITS | value.tag)
            append(self.cells, key.data + key.length - tail_length(suffix_length), tail_length(suffix_length))
            append(self.cells, value.data, value.length)
        return PRESENT if found else ABSENT

    cdef size_t finish(self) except? 0:
        """The bytes of the new leaf, or 0 if it has no entry. It may be written if they fit a page."""
        copy_up_to(self, self.leaf.count)
        return cells_at(self) + self.cells.size if self.heads.size else 0

    cdef void write(self, uint8_t* page) noexcept:
        cdef size_t index, count = self.heads.size // HEAD_SIZE, first = cells_at(self)
        cdef size_t heads_at = NODE_HEADER_SIZE + padded(self.leaf.prefix_length)
        cdef uint8_t* offsets = page + heads_at + self.heads.size
        memcpy(page, self.leaf.page, heads_at)
        store_u16(page, count)
        memcpy(page + heads_at, self.heads.data, self.heads.size)
        for index in range(count):
            store_u16(offsets + index * OFFSET_SIZE, first + (<uint16_t*>self.offsets.data)[index])
        store_u16(offsets + count * OFFSET_SIZE, first + self.cells.size)
        memcpy(page + first, self.cells.data, self.cells.size)


cdef inline size_t cells_at(Splice splice) noexcept:
    cdef size_t arrays = splice.heads.size + splice.offsets.size + OFFSET_SIZE
    return NODE_HEADER_SIZE + padded(splice.leaf.prefix_length) + arrays


cdef int copy_up_to(Splice splice, size_t stop) except -1:
    cdef const Node* leaf = &splice.leaf
    cdef const uint8_t* offsets = <const uint8_t*>(leaf.heads + leaf.count)
    cdef size_t index, start = splice.passed
    if stop < start:
        splice.view.fail(leaf.number, "its keys are out of order")
    cdef size_t first = load_u16(offsets + start * OFFSET_SIZE), end = load_u16(offsets + stop * OFFSET_SIZE)
    if first > end or end > splice.view.payload:
        splice.view.fail(leaf.number, "a cell lies outside it")
    cdef uint16_t* moved = <uint16_t*>extend(splice.offsets, (stop - start) * OFFSET_SIZE)
    cdef uint16_t shift = splice.cells.size - first
    for index in range(start, stop):
        moved[index - start] = load_u16(offsets + index * OFFSET_SIZE) + shift
    append(splice.heads, leaf.heads + start, (stop - start) * HEAD_SIZE)
    append(splice.cells, leaf.page + first, end - first)
    splice.passed = stop
    return 0
