"""Reading one segment of a lexicon.

An entry is a term with its weight. A key is the form in which terms are compared: the term itself, or
its folded form, which several terms may share. Its spelling is the term, or empty if that is the key.
Entries are numbered in order of key, then of spelling.
"""

cimport cython
from libc.string cimport memcmp
from nearkey_formats.lexicon cimport WEIGHT_BLOCK

from nearkey.buffer cimport append
from nearkey.lexicon.segment.keys cimport count_letters
from nearkey.matching.distances cimport append_letters, text_of

from nearkey_formats.lexicon import BOUNDS, FIRSTS, FORWARD, BLOCK_MAXIMA, SPELLINGS, WEIGHTS


@cython.final
cdef class Entries:
    """It never changes, so threads may share it. `indexes` keeps the methods' indexes once they are open."""

    def __init__(self, segment):
        self.forward = Automaton(segment.blob(FORWARD))
        self.count = segment.size
        self.indexes = {}
        if segment.has(WEIGHTS):
            self.weights = Column(segment.blob(WEIGHTS), self.count)
            self.maxima = Column(segment.blob(BLOCK_MAXIMA), (self.count + WEIGHT_BLOCK - 1) // WEIGHT_BLOCK)
        if segment.has(SPELLINGS):
            self.spellings = segment.blob(SPELLINGS)
            self.firsts = Column(segment.blob(FIRSTS), self.forward.key_count + 1)
            self.bounds = Column(segment.blob(BOUNDS), self.count + 1)
        elif self.forward.key_count != self.count:
            self.forward.blob.fail(0, "a lexicon's segment does not hold as many terms as it is listed with")

    def locate(self, str key not None, str term not None):
        """A term's entry and weight, even if it is deleted; None if it was never here."""
        cdef Buffer letters = Buffer()
        cdef bytes spelling = b"" if term == key else term.encode(errors="surrogatepass")
        append_letters(letters, key)
        cdef Py_ssize_t entry = self.find(<uint32_t*>letters.data, len(key), spelling, len(spelling))
        return None if entry < 0 else (entry, weight_of(self, entry))

    cdef int of_ranks(self, Ranks* ranks) except -1 nogil:
        """Turn a range of keys into the range of their entries."""
        if self.firsts is not None:
            ranks[0] = Ranks(number_at(self.firsts, ranks.first), number_at(self.firsts, ranks.end))
            if not ranks.first <= ranks.end <= self.count:
                self.firsts.blob.fail(0, "the entries of a lexicon's key are out of range")
        return 0

    cdef int of_key(self, const uint32_t* key, size_t length, Ranks* entries) except -1 nogil:
        if not self.forward.locate(key, length, entries):
            entries.end = entries.first
            return 0
        entries.end = entries.first + 1
        return self.of_ranks(entries)

    cdef Py_ssize_t rank_of(self, size_t entry) except -1 nogil:
        """The rank of an entry's key."""
        cdef size_t rank = 0, half, count = self.forward.key_count
        if self.firsts is None:
            return entry
        while count > 1:
            half = count // 2
            rank += half if number_at(self.firsts, rank + half) <= entry else 0
            count -= half
        return rank

    cdef int spell(self, size_t entry, Spelling* spelling) except -1 nogil:
        spelling.size = 0
        if self.spellings is None:
            return 0
        cdef size_t start = number_at(self.bounds, entry), size = number_at(self.bounds, entry + 1) - start
        if size > sizeof(spelling.text):
            self.bounds.blob.fail(entry * self.bounds.width, "a term of a lexicon is too long")
        self.spellings.copy(start, size, spelling.text)
        if count_letters(spelling.text, size) < 0:
            self.spellings.fail(start, "a term of a lexicon is not UTF-8")
        spelling.size = size
        return 0

    cdef Py_ssize_t find(
        self, const uint32_t* key, size_t length, const uint8_t* spelling, size_t size
    ) except -2 nogil:
        """The entry with this key and spelling, or -1."""
        cdef Ranks entries
        cdef Spelling stored
        cdef size_t entry
        self.of_key(key, length, &entries)
        for entry in range(entries.first, entries.end):
            self.spell(entry, &stored)
            if stored.size == size and not memcmp(stored.text, spelling, size):
                return entry
        return -1


@cython.final
cdef class EntryCursor:
    """The entries that were live when it was made, in order. Iterating gives (key, spelling, weight)."""

    def __init__(self, Entries entries not None, Buffer deletions):
        self.entries = entries
        self.keys = KeyCursor(entries.forward)
        if deletions is not None:
            self.deletions = Buffer()
            append(self.deletions, deletions.data, deletions.size)
        for column in (entries.weights, entries.firsts, entries.bounds):
            if column is not None:
                (<Column>column).blob.plan(0, (<Column>column).blob.size)
        if entries.spellings is not None:
            entries.spellings.plan(0, entries.spellings.size)

    def __iter__(self):
        return self

    def __next__(self):
        if not self.step():
            raise StopIteration
        spelling = (<char*>self.spelling.text)[:self.spelling.size].decode()
        return text_of(self.keys.letters, self.keys.length), spelling, self.weight

    cdef int step(self) except -1 nogil:
        while True:
            if self.rest.first == self.rest.end:
                if not self.keys.step():
                    return 0
                self.rest = Ranks(self.keys.count - 1, self.keys.count)
                self.entries.of_ranks(&self.rest)
                continue
            self.rest.first += 1
            if not is_deleted(self.deletions, self.rest.first - 1):
                self.weight = weight_of(self.entries, self.rest.first - 1)
                self.entries.spell(self.rest.first - 1, &self.spelling)
                return 1
