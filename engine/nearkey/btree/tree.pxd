cimport cython
from libc.stdint cimport uint8_t, uint32_t

from nearkey.btree.batch cimport Batch
from nearkey.btree.cursor cimport Cursor
from nearkey.btree.node cimport Key, Value
from nearkey.pages.blob cimport Blob
from nearkey.pages.view cimport Link, View
from nearkey.pages.writer cimport PageWriter


@cython.final
cdef class Tree:
    cdef readonly View view
    cdef PageWriter writer  # the same object, or None in a snapshot
    cdef Link root
    cdef Link noted  # the root that the enclosing tree has for this one
    cdef readonly uint32_t owner
    cdef Batch batch  # None while no change waits
    cdef size_t weight  # what the batch adds to the writer's `buffered`
    cdef dict subtrees
    cdef bytes table  # the name of the table that this is the tree of, or None
    cdef size_t carried  # so many of the batch's bytes came from the header

    cdef bint find(self, const uint8_t* key, size_t length, Value* value) except -1 nogil
    cdef Blob blob_of(self, const Value* value)
    cdef bytes bytes_of(self, const Value* value)
    cdef Cursor cursor(self)
    cdef Tree nested(self, bytes key, uint32_t owner)
    cdef int insert(self, const uint8_t* key, size_t key_length, const uint8_t* value, size_t size) except -1
    cdef int insert_chunks(self, Key key, size_t length, chunks) except -1
    cdef bint remove(self, const uint8_t* key, size_t length) except -1
    cpdef flush(self)
    cdef int take_carried(self, const uint8_t* records, size_t length) except -1
    cdef bint may_be_carried(self) except -1

    cdef int require_writable(self, size_t key_length) except -1
    cdef int note(self, Key key, Value value, size_t weight) except -1
    cdef int merge(self) except -1


cdef Tree tree_at(View view, Link root, uint32_t owner)
