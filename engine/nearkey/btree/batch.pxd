cimport cython
from libc.stdint cimport uint32_t, uint64_t

from nearkey.btree.node cimport Key
from nearkey.btree.records cimport Record
from nearkey.buffer cimport Buffer


cdef packed struct Slot:
    uint64_t head
    uint32_t offset  # of the record


@cython.final
cdef class Batch:
    cdef Buffer records
    cdef size_t count
    cdef Buffer table  # a hash table of offsets plus one, made by the first look-up
    cdef list net  # kept by a snapshot's batch, which never changes
    cdef size_t hashed  # the records before this offset are in it

    cdef const Record* latest(self, Key key) except? NULL nogil
    cdef Buffer sorted(self)
    cdef list net_changes(self)
