from libc.stdint cimport uint32_t


cdef class Prior:
    cdef double cost(self, const uint32_t* key, size_t length) except -1 nogil
