from libc.stdint cimport uint8_t, uint64_t

from nearkey.buffer cimport Buffer, Reader


cdef struct Item:  # the head of a stored value
    int tag
    uint64_t size  # a text's bytes, or a list's or map's members
    const uint8_t* text  # of a string or a number, else NULL


cdef int append_text(Buffer target, text) except -1
cdef int append_document(Buffer target, document) except -1
cdef bytes encode_value(value)
cdef object decode_value(const uint8_t* record, size_t length)
cdef int read_item(Reader* reader, int depth, Item* item) except -1 nogil
cdef int read_text(Reader* reader, Item* item) except -1 nogil
cdef int skip_value(Reader* reader, int depth) except -1 nogil
