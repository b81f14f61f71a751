"""Entries on their way into a segment: gathered in any order, then sorted and laid out in columns."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t, uint64_t
from nearkey_formats.lexicon cimport DEFAULT_WEIGHT, WEIGHT_BLOCK, MAX_KEY_LETTERS

from nearkey.buffer cimport Buffer, append, append_u32, append_u64, extend
from nearkey.lexicon.segment.columns cimport write_column
from nearkey.lexicon.segment.entries cimport Entries, EntryCursor, is_deleted, weight_of
from nearkey.lexicon.segment.keys cimport Keys, compare, size_of, start_of
from nearkey.lexicon.segment.sorting cimport sorted_order
from nearkey.lexicon.terms cimport checked_entry, checked_term, key_of

from nearkey_formats.lexicon import BOUNDS, FIRSTS, BLOCK_MAXIMA, SPELLINGS, WEIGHTS


cdef enum:
    ENTRY_BYTES = 36  # what an entry takes besides its text, while it is sorted
    VALUE_BYTES = 200  # likewise a value


cdef packed struct Weight:
    uint64_t number
    char given


@cython.final
cdef class Batch:
    """It is full when writing it would take about `budget` bytes of memory, automata aside."""

    cdef Keys keys
    cdef Keys spellings  # None unless it folds
    cdef Buffer weights  # as far as the last entry that has one
    cdef readonly list values  # (term, value)
    cdef size_t value_bytes, budget

    def __init__(self, bint folding, size_t budget):
        self.keys = Keys()
        self.spellings = Keys() if folding else None
        self.weights = Buffer()
        self.values = []
        self.value_bytes, self.budget = 0, budget

    def __len__(self):
        return self.keys.count

    def take(self, items):
        """Add terms, pairs or triples from an iterator. True if it stopped because the batch is full."""
        for item in items:
            if type(item) is str:
                self.add(checked_term(item))
            else:
                term, weight, value = checked_entry(item)
                self.add(term)
                if weight is not None:
                    self.weigh(weight)
                if value is not None:
                    self.values.append((term, value))
                    self.value_bytes += VALUE_BYTES + len(value)
            if self.is_full():
                return True
            if self.keys.count % 65536 == 0:
                PyErr_CheckSignals()
        return False

    def absorb(self, EntryCursor cursor not None):
        """Add a segment's entries. True if it stopped because the batch is full."""
        with nogil:
            while not self.is_full() and cursor.step():
                self.keys.add_letters(cursor.keys.letters, cursor.keys.length)
                if self.spellings is not None:
                    self.spellings.add_utf8(cursor.spelling.text, cursor.spelling.size)
                if cursor.weight != DEFAULT_WEIGHT:
                    self.weigh(cursor.weight)
        return self.is_full()

    cdef int add(self, str term) except -1:
        cdef str key = key_of(term, self.spellings is not None)
        if self.spellings is not None:
            self.spellings.add("" if key == term else term)
        return self.keys.add(key)

    cdef int weigh(self, uint64_t weight) except -1 nogil:
        """Give the latest entry a weight."""
        while self.weights.size < self.keys.count * sizeof(Weight):
            (<Weight*>extend(self.weights, sizeof(Weight)))[0] = Weight(DEFAULT_WEIGHT, False)
        (<Weight*>self.weights.data)[self.keys.count - 1] = Weight(weight, True)
        return 0

    cdef inline bint is_full(self) noexcept nogil:
        cdef size_t size = 2 * self.keys.text.size + ENTRY_BYTES * self.keys.count + self.weights.size
        if self.spellings is not None:
            size += self.spellings.text.size + 2 * self.spellings.bounds.size
        return size + self.value_bytes >= self.budget

    def sorted(self, segments, delete):
        """Empty the batch into a Run, with each term once, under the last weight that it was given.

        A term that is live in one of the segments is left out, unless it brings a new weight: then
        `delete(segment, entry)` is called.
        """
        cdef Buffer order = sorted_order(self.keys, self.spellings)
        cdef const uint32_t* numbers = <uint32_t*>order.data
        cdef Run run = Run(self.spellings is not None, self.weights.size > 0)
        cdef Weight weight = Weight(DEFAULT_WEIGHT, False)
        cdef list known = [(segment, segment.reader, segment.deletions) for segment in segments]
        cdef size_t i, number
        for i in range(self.keys.count):
            number = numbers[i]
            if number * sizeof(Weight) < self.weights.size and (<Weight*>self.weights.data)[number].given:
                weight = (<Weight*>self.weights.data)[number]
            if i + 1 < self.keys.count and self.same(number, numbers[i + 1]):
                continue
            if not known or self.is_news(number, weight, known, delete):
                run.add(self, number, weight.number)
            weight = Weight(DEFAULT_WEIGHT, False)
        append_u32(run.firsts, run.count)
        self.__init__(self.spellings is not None, self.budget)
        return run

    cdef inline bint same(self, size_t one, size_t other) noexcept:
        if compare(self.keys, one, other):
            return False
        return self.spellings is None or not compare(self.spellings, one, other)

    cdef bint is_news(self, size_t number, Weight weight, list known, delete) except -1:
        cdef uint32_t key[MAX_KEY_LETTERS]
        cdef size_t length = self.keys.letters(number, key)
        cdef size_t size = 0 if self.spellings is None else size_of(self.spellings, number)
        cdef const unsigned char* spelling = start_of(self.spellings if size else self.keys, number)
        cdef Py_ssize_t entry
        cdef Entries entries
        for segment, entries, deletions in known:
            entry = entries.find(key, length, spelling, size)
            if entry >= 0 and not is_deleted(deletions, entry):
                if not weight.given or weight.number == weight_of(entries, entry):
                    return False
                delete(segment, entry)
                break
        return True


@cython.final
cdef class Run:
    """Distinct entries in order. `keys` has each of their keys once."""

    cdef readonly Keys keys
    cdef size_t count
    cdef Keys spellings
    cdef Buffer firsts  # of each key's entries, if it folds
    cdef Buffer weights  # None if none was given
    cdef size_t latest  # the number in the batch

    def __init__(self, bint folding, bint weighted):
        self.keys = Keys()
        self.firsts = Buffer()
        self.spellings = Keys() if folding else None
        self.weights = Buffer() if weighted else None

    cdef inline int add(self, Batch batch, size_t number, uint64_t weight) except -1:
        if self.spellings is None:
            self.keys.add_from(batch.keys, number)
        else:
            if not self.count or compare(batch.keys, self.latest, number):
                self.keys.add_from(batch.keys, number)
                append_u32(self.firsts, self.count)
            self.spellings.add_from(batch.spellings, number)
        if self.weights is not None:
            append_u64(self.weights, weight)
        self.latest = number
        self.count += 1
        return 0

    def columns(self, size_t start, size_t stop):
        """The count of the entries of some keys, and the parts that describe them."""
        if not start < stop <= self.keys.count:
            raise IndexError(start, stop)
        cdef const uint32_t* firsts = <uint32_t*>self.firsts.data
        cdef size_t first = start if self.spellings is None else firsts[start]
        cdef size_t end = stop if self.spellings is None else firsts[stop]
        cdef dict parts = {} if self.weights is None else self.weight_parts(first, end)
        cdef Buffer text = Buffer()
        cdef const uint32_t* bounds = NULL
        if self.spellings is not None:
            bounds = <uint32_t*>self.spellings.bounds.data
            append(text, start_of(self.spellings, first), bounds[end] - bounds[first])
        if text.size:
            parts[FIRSTS] = write_column(firsts + start, 4, stop + 1 - start, first)
            parts[BOUNDS] = write_column(bounds + first, 4, end + 1 - first, bounds[first])
            parts[SPELLINGS] = text
        return end - first, parts

    cdef dict weight_parts(self, size_t first, size_t end):
        cdef const uint64_t* weights = <uint64_t*>self.weights.data + first
        cdef size_t i, count = end - first, blocks = (count + WEIGHT_BLOCK - 1) // WEIGHT_BLOCK
        cdef bint weighted = False
        cdef Buffer greatest = Buffer()
        greatest.fill(8 * blocks, 0)
        cdef uint64_t* maxima = <uint64_t*>greatest.data
        for i in range(count):
            maxima[i // WEIGHT_BLOCK] = max(maxima[i // WEIGHT_BLOCK], weights[i])
            weighted |= weights[i] != DEFAULT_WEIGHT
        if not weighted:
            return {}
        return {WEIGHTS: write_column(weights, 8, count, 0), BLOCK_MAXIMA: write_column(maxima, 8, blocks, 0)}
