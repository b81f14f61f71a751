"""One search of one index: plan it, and have a layout find or rank its matches."""

from libc.stdint cimport int64_t

from nearkey.fulltext.index cimport Index
from nearkey.fulltext.planning.plans cimport plan_in_stages
from nearkey.fulltext.query.collector cimport TopCollector
from nearkey.fulltext.query.hits cimport best_hits
from nearkey.fulltext.query.plan cimport Bonus, Boolean, Node, Scored, Terms, best_of, variants_of
from nearkey.fulltext.query.request cimport Request
from nearkey.fulltext.query.scoring cimport Scoring

from nearkey.errors import checked_count
from nearkey.fulltext.planning.completion import covering_bands
from nearkey.fulltext.query.plan import leaves
from nearkey.fulltext.query.request import AUTO, MEASURES


cdef enum:
    MOST_STAGED_HITS = 256
    LONG_LIST = 1000  # documents of the other words; to rank more costs more than to look up most bands


def find(collection, Request request not None, limit, offset, layout, bint documents):
    """The path of a search: a snapshot, a plan, a layout that ranks it, and the hits of the best."""
    cdef Index index
    with collection._reading() as store:
        index = store.index()
        offset, wanted = page_of(index, limit, offset)
        collector = (<Search>Search.__new__(Search, index, request, layout)).best(wanted)
        return best_hits(collector, offset, index.readers, request, documents, collection)


cpdef tuple page_of(Index index, limit, offset):
    """How many of the best hits are passed over, and how many are wanted in all."""
    if type(offset) is not int or offset < 0:
        offset = checked_count(offset, "offset")
    if limit is not None and (type(limit) is not int or limit < 0):
        limit = checked_count(limit, "limit")
    wanted = index.size if limit is None else min(offset + limit, index.size)
    return (offset, wanted) if wanted > offset else (0, 0)


cdef class Search:
    """`filters` has each segment's documents that may match, and `boosts` their factors; or None."""

    cdef readonly Index index
    cdef public list filters, boosts
    cdef Request request
    cdef object searcher
    cdef Scoring scoring
    cdef list pending
    cdef dict sets  # of the bands that have been looked up
    cdef Node plan

    def __cinit__(self, Index index not None, Request request not None, layout):
        self.index, self.request, self.searcher, self.pending = index, request, index.searcher(layout), []
        self.scoring = index.scoring(request.weights, request.ranking == AUTO)
        self.plan = plan_in_stages(request, index, self.pending)
        request.planned = index.dictionary, self.plan, index.schema

    def matches(self):
        if self.pending:
            self.fill(covering_bands(self.pending))
        return self.searcher.matches(self.plan, self.scoring, self.filters)

    cdef int fill(self, list bands) except -1:
        cdef Terms band
        for band, find in bands:
            self.sets = self.sets or {}
            band.set = self.sets[band] = self.sets.get(band) or find()
        return 0

    cpdef TopCollector best(self, size_t wanted, list among=None):
        cdef TopCollector collector = TopCollector.__new__(TopCollector, wanted, self.boosts)
        among = self.filters if among is None else among
        if not wanted:
            return collector
        if self.request.ranking in <tuple>MEASURES:
            self.fill(self.pending)
            ranking, weights = self.request.ranking, self.scoring.weights
            self.index.vectors.rank(self.searcher, self.plan, weights, ranking, collector, among)
        elif self.pending and wanted <= MOST_STAGED_HITS and self.boosts is None:
            for band in self.sets or ():
                band.set = None
            self.rank_in_stages(collector, among)
            for band in self.sets or ():
                band.set = self.sets[band]
        else:
            self.fill(self.pending)
            self.searcher.rank(self.plan, self.scoring, collector, among)
        return collector

    cdef int rank_in_stages(self, TopCollector collector, list among) except -1:
        """Look up an unfinished word's completions, band by band, only while they could be among the hits."""
        cdef Node word = word_of(self.plan, self.pending[0][0])
        cdef Boolean rest = without(self.plan, word)
        cdef size_t cost = cost_of(rest)
        cdef bint narrowed = not rest.required
        cdef Terms band
        rank, collector.unordered = self.searcher.rank, True
        rank(self.plan, self.scoring, collector, among)
        for band, find in self.pending:
            if band.ceiling() + (rest.ceiling() if cost or rest.bonuses else 0) <= collector.threshold:
                break
            if cost > LONG_LIST:
                self.look_up(band, find, among)
            if cost <= LONG_LIST or 2 * band.set.postings(band.member_distance) > cost:
                if not narrowed:
                    among, narrowed = self.searcher.matches(rest, self.scoring, among), True
                if cost > LONG_LIST and rest.required:
                    among = self.unranked(word, band, among)
                if not self.may_exceed(rest, collector.threshold - band.ceiling(), among):
                    break
                self.look_up(band, find, among)
            if band.set.postings(band.member_distance):
                stage = Boolean([band, *rest.required], rest.optional, rest.excluded, rest.bonuses)
                rank(stage, self.scoring, collector, among)
        return 0

    cdef int look_up(self, Terms band, find, list among) except -1:
        """After `matches` there may be several rankings, so a set must then be true of all documents."""
        if self.sets is not None:
            return self.fill([(band, find)])
        band.set = band.set or find(among)
        return 0

    cdef list unranked(self, Node word, Terms band, list among):
        """Those that have their score from no variant above a band."""
        cdef list nearer = [
            each for each in variants_of(word) if (<Scored>each).bonus >= band.bonus + band.weight + 2
        ]
        if not nearer:
            return among
        cdef list left = [each.copy() for each in among]
        for each, ranked in zip(left, self.searcher.matches(best_of(nearer), self.scoring, among)):
            each -= ranked
        return left

    cdef bint may_exceed(self, Boolean rest, int64_t score, list among) except -1:
        """With no required part, a bonus may also count where no optional one matches."""
        if among is not None and not any(among):
            return False
        if score < 0 or not rest.required and sum([bonus.node.ceiling() for bonus in rest.bonuses]) > score:
            return True
        cdef TopCollector better = TopCollector(1)
        better.threshold, better.satisfied_by_any = score, True
        if rest.required or rest.optional:
            self.searcher.rank(rest, self.scoring, better, among)
        return better.count > 0


cdef size_t cost_of(Boolean rest) except? 0:
    """About how many documents match."""
    cdef list costs = [
        sum([(<Scored>variant).documents for variant in variants_of(part)])
        for part in rest.required or rest.optional
    ]
    return max(min(costs) if rest.required else sum(costs), 1) if costs else 0


cdef Node word_of(Node plan, Terms band):
    if type(plan) is not Boolean:
        return plan
    parts = (<Boolean>plan).required + (<Boolean>plan).optional
    (word,) = [part for part in parts if band in variants_of(part)]
    return word


cdef Boolean without(Node plan, Node word):
    """All of a plan but an unfinished word, and the bonuses that only the finished word can earn."""
    if type(plan) is not Boolean:
        return Boolean([], [], [])
    cdef Boolean whole = plan
    finished = {each for each in variants_of(word) if type(each) is not Terms and not (<Scored>each).distance}
    cdef list bonuses = []
    for bonus in whole.bonuses:
        if kept := [each for each in variants_of(bonus.node) if finished.isdisjoint(leaves(each))]:
            bonuses.append(Bonus(best_of(kept), 0))
    return Boolean(
        [part for part in whole.required if part is not word],
        [part for part in whole.optional if part is not word],
        whole.excluded,
        bonuses,
    )
