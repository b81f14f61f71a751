cimport cython

from nearkey.fulltext.results.highlighter cimport Highlighter


@cython.final
cdef class Style:
    cdef Py_ssize_t width
    cdef str opening, closing
    cdef object escape


cdef str snippet_of(Highlighter highlighter, bytes record, Style style)
