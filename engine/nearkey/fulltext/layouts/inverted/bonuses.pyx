"""A plan's bonuses, which are looked at last, and only for a document that they could make a hit.

Until then each counts at its ceiling. In a union that is charged to its *anchor*, the rarest word that it
needs, so that the bounds of all other words stay as tight as they were.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint8_t

from nearkey.buffer cimport extend
from nearkey.fulltext.layouts.inverted.scope cimport length_of_document
from nearkey.fulltext.query.plan cimport Phrase
from nearkey.fulltext.query.scoring cimport Scale


cdef struct Row:
    PyObject* matcher
    int64_t ceiling
    uint64_t needs
    int anchor  # -1 if it has none
    int segment  # on which the matcher is open
    const Scale* scales  # for a whole phrase, or else NULL
    uint8_t width
    bint possible


@cython.final
@cython.no_gc
cdef class Bonuses:
    def __cinit__(self, Scope scope):
        self.scope, self.matchers, self.rows = scope, [], Buffer.__new__(Buffer)

    cdef int add(self, Bonus bonus, Matcher matcher, int anchor) except -1:
        cdef Row row = Row(<PyObject*>matcher, bonus.node.ceiling(), bonus.needs, anchor, -1, NULL, 0, False)
        if type(bonus.node) is Phrase and (<Phrase>bonus.node).whole:
            row.scales, row.width = self.scope.scoring.scales_for(None), len((<Phrase>bonus.node).slots)
        self.matchers.append(matcher)
        self.unanchored += row.ceiling * (anchor < 0)
        (<Row*>extend(self.rows, sizeof(Row)))[0] = row
        return 0

    cdef int64_t anchored_at(self, int anchor) noexcept:
        cdef const Row* rows = <Row*>self.rows.data
        cdef int64_t total = 0
        cdef size_t index
        for index in range(self.rows.size // sizeof(Row)):
            total += rows[index].ceiling * (rows[index].anchor == anchor)
        return total

    cdef int64_t settle(self, int document, int64_t total, uint64_t present, int64_t threshold) except -1 nogil:
        """Replace the ceilings in a total by true scores, or stop once it is no more than the threshold."""
        cdef Row* row = <Row*>self.rows.data
        cdef Row* end = <Row*>(self.rows.data + self.rows.size)
        while row < end:
            row.possible = present & row.needs == row.needs
            if row.possible and row.scales and not row.scales[self.scope.number].by_field:
                row.possible = length_of_document(self.scope, document) == row.width
            if not row.possible and (row.anchor < 0 or present >> row.anchor & 1):
                total -= row.ceiling
            row += 1
        row = <Row*>self.rows.data
        while row < end and total > threshold:
            if row.possible:
                if row.segment != <int>self.scope.number:
                    (<Matcher>row.matcher).open()
                    row.segment = self.scope.number
                total -= row.ceiling - (<Matcher>row.matcher).score_at(document)
            row += 1
        return total
