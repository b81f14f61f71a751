cimport cython
from libc.stdint cimport uint32_t, uint64_t

from nearkey.pages.commits cimport Committer, Heads
from nearkey.pages.header cimport Header
from nearkey.pages.locks cimport Locks
from nearkey.pages.system cimport Mapping
from nearkey.pages.view cimport Meter, View
from nearkey.pages.writer cimport PageWriter


# For each header page, a number that changes when it is written.
cdef struct Marks:
    uint64_t even
    uint64_t odd


@cython.final
cdef class State:
    cdef Heads heads
    cdef View view  # of their latest commit
    cdef Marks marks  # from just before they were read
    cdef bint marked  # or else the marks prove nothing


@cython.final
cdef class Pager:
    cdef readonly object path
    cdef readonly size_t page_size
    cdef readonly bint writable
    cdef readonly bint closed
    cdef readonly bint superseded  # by a fork, or by an overlay's copy: new transactions need a new pager
    cdef bint durable
    cdef bint layered  # the file may yet be copied to an upper layer, which our map would not follow
    cdef bint committed
    cdef object disk
    cdef Locks locks
    cdef Committer committer
    cdef Meter meter
    cdef Mapping mapping
    cdef State state
    cdef PageWriter writer
    cdef uint32_t salt
    cdef uint64_t epoch  # the anchor, when we last began to write
    cdef uint32_t epoch_stamp  # the first that we have used since it became that
    cdef object __weakref__

    cdef View pin(self)
    cdef int unpin(self, View view) except -1
    cdef PageWriter begin(self, bint waiting)
    cdef int publish(self, PageWriter writer, Header header, bint durable) except -1
    cdef int end(self, PageWriter writer) except -1
    cpdef int catch_up(self) except -1
    cdef int shorten(self, size_t slack) except -1

    cdef Marks read_marks(self) noexcept
    cdef State current(self, Marks marks)
    cdef State adopt(self, Heads heads, Marks marks, bint ours)
    cdef int shut(self, bint inherited) except -1
