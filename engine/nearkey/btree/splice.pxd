cimport cython
from libc.stdint cimport uint8_t

from nearkey.btree.node cimport Key, Node, Value
from nearkey.buffer cimport Buffer
from nearkey.pages.view cimport View


@cython.final
cdef class Splice:
    cdef View view
    cdef Node leaf
    cdef Buffer heads, offsets, cells  # of the new leaf so far; the offsets count from its first cell
    cdef size_t passed  # entries of the old leaf that have been copied or left out

    cdef int start(self, View view, const Node* leaf) except -1
    cdef int change(self, Key key, const Value* value, Value* old) except -1
    cdef size_t finish(self) except? 0
    cdef void write(self, uint8_t* page) noexcept


cdef enum:
    OUTSIDE_PREFIX = 0
    ABSENT = 1
    PRESENT = 2
