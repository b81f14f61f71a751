cimport cython


@cython.final
cdef class Request:
    cdef readonly str text, ranking
    cdef readonly bint strict
    cdef readonly object typos, weights, synonyms
    cdef readonly bint operators, prefix, requires_all
    cdef public bint browses  # a text with no words matches every document
    cdef public object boost
    # Each is None, or a dictionary, the plan that was made in it, and the collection's schema.
    cdef tuple planned  # by the search
    cdef tuple replanned  # for a later snapshot, in which its hits are shown
