from nearkey.buffer cimport Buffer, Reader


cdef bytes encode_integer(key)
cdef bytes encode_tuple(key, Buffer marks)
cdef object decode_integer(bytes key)
cdef tuple decode_tuple(bytes key, Reader* marks)
