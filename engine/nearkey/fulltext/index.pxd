cimport cython

from nearkey.fulltext.query.scoring cimport Scoring
from nearkey.fulltext.segment.dictionary cimport Dictionary


@cython.final
cdef class Index:
    cdef readonly list readers, deletions
    cdef readonly size_t size, deleted
    cdef readonly double mean_length
    cdef readonly object schema, layouts, analyzer
    cdef readonly Dictionary dictionary
    cdef dict searchers, scorings, kept

    cpdef searcher(self, layout=*)
    cpdef Scoring scoring(self, weights=*, bint by_field=*)
