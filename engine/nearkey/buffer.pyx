"""The one growable buffer. Its inline operations, and the bounded reader, are in buffer.pxd."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdlib cimport free, realloc
from libc.string cimport memset

# Where every empty buffer points, so that making one allocates nothing.
cdef uint8_t nothing[SLACK]


@cython.final
@cython.freelist(64)
cdef class Buffer:
    """Bytes that grow at the end and are freed with the object. Cast `data` for an array of any C type."""

    def __cinit__(self):
        self.data = nothing

    def __dealloc__(self):
        self.release()

    cdef int grow(self, size_t extra) except -1 nogil:
        cdef size_t capacity = max(self.size + extra, self.capacity + self.capacity // 2, <size_t>192)
        cdef void* moved = NULL
        if extra < (<size_t>1) << 48:
            moved = realloc(self.data if self.capacity else NULL, capacity + SLACK)
        if moved == NULL:
            with gil:
                raise MemoryError(f"a buffer of {self.size} bytes cannot grow by {extra}")
        self.data = <uint8_t*>moved
        self.capacity = capacity
        return 0

    cdef int fill(self, size_t size, uint8_t byte) except -1 nogil:
        """Replace the content with `size` copies of a byte."""
        self.size = 0
        memset(extend(self, size), byte, size)
        return 0

    cdef void release(self) noexcept nogil:
        """Empty the buffer and give its memory back."""
        if self.capacity:
            free(self.data)
        self.data = nothing
        self.size = self.capacity = 0

    cpdef bytes tobytes(self):
        return PyBytes_FromStringAndSize(<const char*>self.data, self.size)


def bytes_view(data):
    """A view of an object's bytes; None if it has none, or they are addresses, as in an array of objects."""
    try:
        view = memoryview(data)
    except (TypeError, ValueError):
        return None
    codes = "".join(view.format.split(":")[::2])  # without the names of a record's fields
    for complex_number in "Zf", "Zd", "Zg":
        codes = codes.replace(complex_number, "")
    return view if set(codes).isdisjoint("OPzZ&X") else None
