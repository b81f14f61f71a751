"""All the segments of a collection at one moment, read as one."""

cimport cython

from nearkey.fulltext.query.collector cimport TopCollector

from nearkey.errors import checked_choice
from nearkey.fulltext.columns.reading import passing
from nearkey.fulltext.layouts import LAYOUTS, PREFERRED, layout_named, require_built


cdef enum:
    LONGEST_CHECKED_LIST = 1000
    MOST_SCORINGS = 16


@cython.final
cdef class Index:
    """Its counts include deleted documents, until a merge drops them. Threads share it."""

    def __cinit__(self, list readers not None, list deletions not None, size_t deleted, schema, layouts):
        self.readers, self.deletions, self.deleted = readers, deletions, deleted
        self.schema, self.layouts, self.analyzer = schema, layouts, schema.analyzer
        self.size = sum([reader.size for reader in readers])
        self.mean_length = max(
            sum([reader.summary.words for reader in readers]), 1
        ) / max(<object>self.size, 1)
        self.dictionary = Dictionary(readers, self.size, self.analyzer)
        self.searchers, self.scorings, self.kept = {}, {}, {}

    def opened(self, open):
        """What `open(index)` gives, which is called once."""
        if open not in self.kept:
            self.kept[open] = open(self)
        return self.kept[open]

    @property
    def vectors(self):
        return self.opened(open_vectors)

    cpdef searcher(self, layout=None):
        """That of a layout; by default, of the quickest that is built."""
        if (layout is None or type(layout) is str) and (found := self.searchers.get(layout)) is not None:
            return found
        if layout is None:
            name = ([name for name in PREFERRED if name in self.layouts] or PREFERRED)[0]
        else:
            name = checked_choice(layout, "layout", LAYOUTS)
        require_built(name, self.layouts)
        return self.searchers.setdefault(
            layout, layout_named(name).open_searcher(self.readers, self.deletions)
        )

    cpdef Scoring scoring(self, weights=None, bint by_field=False):
        """The weights are set over those of `searchable`."""
        key = by_field if weights is None else (by_field, *weights.items())
        cdef Scoring scoring = self.scorings.get(key)
        if scoring is None or scoring.is_full():
            if len(self.scorings) > MOST_SCORINGS:
                self.scorings.clear()
            weights = self.schema.weights if weights is None else {**(self.schema.weights or {}), **weights}
            means = self.opened(mean_field_lengths) if by_field else None
            scoring = self.scorings[key] = Scoring(self.readers, self.mean_length, means, weights)
        return scoring

    def holder(self, node):
        """The segment and the ordinal of a live document that a node matches, or None."""
        cdef TopCollector collector = TopCollector(1)
        collector.satisfied_by_any = True
        self.searcher().rank(node, self.scoring(), collector)
        return collector.drain()[0][1:] if collector.count else None

    def are_gone(self, node, size_t documents):
        """Whether only deleted documents have some terms. One that so many have is taken to be there."""
        return documents <= min(self.deleted, <size_t>LONGEST_CHECKED_LIST) and self.holder(node) is None

    def holders(self, conditions):
        return [passing(reader, conditions) for reader in self.readers]


def mean_field_lengths(Index index):
    """Among the documents that have each field."""
    cdef dict sums = {}
    for reader in index.readers:
        for name, (words, documents) in zip(reader.field_names, reader.summary.totals):
            before = sums.get(name, (0, 0))
            sums[name] = before[0] + words, before[1] + documents
    return {name: max(words, 1) / max(documents, 1) for name, (words, documents) in sums.items()}


def open_vectors(Index index):
    from nearkey.fulltext.layouts.vectors.model import VectorModel

    return VectorModel(index.readers, index.deletions, index.dictionary, index.scoring())
