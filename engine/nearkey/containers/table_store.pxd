cimport cython

from nearkey.containers.store cimport Store


cdef enum Type:
    BYTES
    STR
    INT
    TUPLE
    JSON


@cython.final
cdef class TableStore(Store):
    cdef Type key_type, value_type
    cdef object codec  # the module that packs values, if they are compressed
    cdef bint plain  # keys and values are stored as they are

    cpdef bytes stored_key(self, key)
    cpdef tuple stored_entry(self, key, value)
    cpdef object get(self, bytes key, default)
    cpdef put(self, key, value)
