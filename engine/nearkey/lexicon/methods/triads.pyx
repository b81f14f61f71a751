"""Wilbur's method: terms ranked by the triads that they share with the query.

With N terms, of which N(t) hold triad t, two words score the sum of ln(n + 1) ln(m + 1) ln(N / N(t))
over their shared triads, which they hold n and m times. A word's first letter and its first two count
as triads too. A triad's lists, one for each n, are one run of bytes; only winners are spelled.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport qsort
from nearkey_formats.lexicon cimport MAX_KEY_LETTERS
from nearkey_formats.lexicon.grams cimport BY_TRIAD

from nearkey.buffer cimport Buffer, append, extend
from nearkey.lexicon.methods.gram_lists cimport CodeRange, Listing, Lists, most_occurrences
from nearkey.lexicon.methods.key_table cimport (
    KeyTable, ReadPlan, add_run, length_of, offset_of, stride_at, unpack
)
from nearkey.lexicon.search cimport Index
from nearkey.lexicon.segment.automaton cimport Automaton, Ranks
from nearkey.lexicon.segment.entries cimport Entries, Spelling, is_deleted, weight_of
from nearkey.matching.distances cimport text_of
from nearkey.pages.blob cimport span

from collections import Counter

from nearkey.lexicon.methods.gram_lists import write_lists
from nearkey_formats.lexicon.grams import TRIADS


cdef enum:
    WINDOW = 1 << 12  # keys whose scores are summed at a time, so that they stay in the processor's cache


# What is left of a list, as places in `Accumulator.ranks`.
cdef struct Cursor:
    size_t triad
    size_t occurrences
    size_t at
    size_t end


cdef struct Scored:
    double score
    uint64_t weight
    size_t entry
    size_t rank


@cython.final
cdef class TriadIndex(Index):
    cdef KeyTable table
    cdef Lists lists
    cdef size_t numbers  # the offset of each rank's number in the key table

    def __init__(self, part, Automaton forward not None):
        self.table = KeyTable(part(TRIADS), forward)
        self.numbers = self.table.body_end - min(4 * forward.key_count, self.table.body_end)
        self.lists = Lists(self.table.blob, self.table.body, self.numbers, forward, BY_TRIAD)

    cdef list keys_of(self, list ranks):
        """Read the keys' numbers, then their letters, each in file order."""
        cdef uint32_t letters[MAX_KEY_LETTERS]
        cdef ReadPlan reads = ReadPlan()
        cdef Buffer scratch = Buffer()
        cdef KeyTable table = self.table
        cdef list numbers = [], keys = []
        cdef size_t rank, length
        cdef uint32_t number
        for rank in ranks:
            add_run(reads, rank, 1)
        reads.plan(table.blob, self.numbers, 4)
        reads.runs.size = 0
        for rank in ranks:
            table.blob.copy(self.numbers + 4 * rank, 4, &number)
            add_run(reads, number, 1)
            numbers.append(number)
        table.plan(reads)
        for number in numbers:
            length = length_of(table, number, 0)
            stored = span(table.blob, offset_of(table, number, length), stride_at(table, length), scratch)
            unpack(table, stored, length, letters)
            keys.append(text_of(letters, length))
        return keys


@cython.final
cdef class Accumulator:
    """The lists of a query's triads in one segment. `holders` counts the live terms of each triad."""

    cdef TriadIndex index
    cdef Entries entries
    cdef Buffer deletions, ranks, cursors, top
    cdef Scored least  # that can still be among the best
    cdef size_t limit
    cdef list holders

    def __init__(self, TriadIndex index not None, Entries entries not None, Buffer deletions, triads):
        cdef Buffer asked = Buffer(), counts = Buffer()
        cdef size_t i
        self.index, self.entries, self.deletions = index, entries, deletions
        self.ranks, self.cursors, self.top = Buffer(), Buffer(), Buffer()
        for triad in triads:
            self.want(<CodeRange*>extend(asked, sizeof(CodeRange)), index.lists, triad)
        counts.fill(len(triads) * sizeof(size_t), 0)
        self.read(index.lists, <CodeRange*>asked.data, len(triads), <size_t*>counts.data)
        self.holders = [(<size_t*>counts.data)[i] for i in range(len(triads))]

    cdef int want(self, CodeRange* wanted, Lists lists, str triad) except -1:
        cdef uint64_t gram = 0, most = most_occurrences(&lists.coding)
        cdef Py_ssize_t label
        wanted.low = wanted.high = 0
        for letter in triad:
            label = self.entries.forward.find_label(letter)
            if label < 0:
                return 0
            gram = gram * lists.coding.radix + label + 1
        wanted.low, wanted.high = gram * most, (gram + 1) * most
        return 0

    cdef int read(self, Lists lists, CodeRange* wanted, size_t count, size_t* holders) except -1:
        cdef ReadPlan reads = ReadPlan()
        cdef Buffer scratch = Buffer()
        cdef size_t triad, i
        cdef Listing listing
        cdef Cursor cursor
        with nogil:
            lists.find(wanted, count, reads, scratch)
            for triad in range(count):
                add_run(reads, wanted[triad].bytes.first, wanted[triad].bytes.count)
            reads.plan(lists.blob, lists.data, 1)
            if self.entries.firsts is not None:
                self.entries.firsts.blob.plan(0, self.entries.firsts.blob.size)
            for triad in range(count):
                for i in range(wanted[triad].listings.count):
                    cursor.triad, cursor.at = triad, self.ranks.size // 4
                    lists.read(wanted[triad].listings.first + i, &listing, self.ranks, scratch)
                    cursor.occurrences = listing.code - wanted[triad].low + 1
                    cursor.end = cursor.at + listing.count
                    append(self.cursors, &cursor, sizeof(Cursor))
                    holders[triad] += self.count_live(cursor)
        return 0

    cdef Py_ssize_t count_live(self, Cursor cursor) except -1 nogil:
        cdef size_t at, entry, count = 0
        cdef Ranks entries
        if self.deletions is None and self.entries.count == self.entries.forward.key_count:
            return cursor.end - cursor.at
        for at in range(cursor.at, cursor.end):
            entries.first = (<uint32_t*>self.ranks.data)[at]
            entries.end = entries.first + 1
            self.entries.of_ranks(&entries)
            for entry in range(entries.first, entries.end):
                count += not is_deleted(self.deletions, entry)
        return count

    cdef list best(self, list worths, size_t limit):
        """(-score, -weight, key, spelling) of the best entries, given each triad's worth to the query."""
        cdef const Cursor* cursors = <Cursor*>self.cursors.data
        cdef Buffer gains = Buffer()
        cdef size_t i
        cdef double gain
        for i in range(self.cursors.size // sizeof(Cursor)):
            gain = <double>worths[cursors[i].triad] * log(cursors[i].occurrences + 1.0)
            append(gains, &gain, sizeof(double))
        self.limit, self.least.score = limit, -1
        with nogil:
            self.score(<double*>gains.data)
            self.keep_best()
        cdef const Scored* top = <Scored*>self.top.data
        keys = self.index.keys_of([top[i].rank for i in range(self.top.size // sizeof(Scored))])
        return [self.described(top[i], keys[i]) for i in range(len(keys))]

    cdef int score(self, const double* gains) except -1 nogil:
        """Each key's gains are added in the order of the query's triads, so equal keys get equal sums."""
        cdef double scores[WINDOW]
        cdef uint32_t touched[WINDOW + 1]
        cdef Cursor* cursors = <Cursor*>self.cursors.data
        cdef const uint32_t* ranks = <uint32_t*>self.ranks.data
        cdef size_t i, at, place, count, base = 0
        for place in range(WINDOW):
            scores[place] = -1
        while base < self.entries.forward.key_count:
            count = 0
            for i in range(self.cursors.size // sizeof(Cursor)):
                at = cursors[i].at
                while at < cursors[i].end and ranks[at] < base + WINDOW:
                    place = touched[count] = ranks[at] - base
                    count += scores[place] < 0
                    scores[place] = max(scores[place], 0.0) + gains[i]
                    at += 1
                cursors[i].at = at
            for i in range(count):
                if scores[touched[i]] >= self.least.score:
                    self.offer(base + touched[i], scores[touched[i]])
                scores[touched[i]] = -1
            base += WINDOW
        return 0

    cdef int offer(self, size_t rank, double score) except -1 nogil:
        cdef Ranks entries = Ranks(rank, rank + 1)
        cdef Scored scored
        cdef size_t entry
        self.entries.of_ranks(&entries)
        for entry in range(entries.first, entries.end):
            scored = Scored(score, weight_of(self.entries, entry), entry, rank)
            if not is_deleted(self.deletions, entry) and by_score(&scored, &self.least) < 0:
                append(self.top, &scored, sizeof(Scored))
                if self.top.size // sizeof(Scored) // 2 > self.limit:
                    self.keep_best()
        return 0

    cdef void keep_best(self) noexcept nogil:
        cdef size_t count = self.top.size // sizeof(Scored)
        qsort(self.top.data, count, sizeof(Scored), by_score)
        if count > self.limit:
            self.least = (<Scored*>self.top.data)[self.limit]
            self.top.size = self.limit * sizeof(Scored)

    cdef tuple described(self, Scored scored, str key):
        cdef Spelling spelling
        self.entries.spell(scored.entry, &spelling)
        return -scored.score, -<object>scored.weight, key, (<char*>spelling.text)[:spelling.size].decode()


cdef int by_score(const void* left, const void* right) noexcept nogil:
    cdef const Scored* one = <const Scored*>left
    cdef const Scored* other = <const Scored*>right
    if one.score != other.score:
        return -1 if one.score > other.score else 1
    if one.weight != other.weight:
        return -1 if one.weight > other.weight else 1
    return (one.entry > other.entry) - (one.entry < other.entry)


def similar(store, str key not None, size_t limit):
    cdef Accumulator accumulator
    triads = Counter([key[max(end - 3, 0):end] for end in range(1, len(key) + 1)])
    accumulators = [Accumulator(index, s.reader, s.deletions, triads) for s, index in store.indexes("triads")]
    worths, best = [], []
    for number, occurrences in enumerate(triads.values()):
        holders = sum([(<Accumulator>each).holders[number] for each in accumulators])
        # Only damaged lists have more holders than there are terms.
        worths.append(log(occurrences + 1) * log(max(len(store) / holders, 1)) if holders else 0)
    for accumulator in accumulators:
        best += accumulator.best(worths, limit)
    return [(spelling or key, -score) for score, _, key, spelling in sorted(best)[:limit]]


def write_triads(keys):
    return write_lists(keys, BY_TRIAD, 3)


WRITERS = {TRIADS: write_triads}
open_index = TriadIndex
