"""What the methods that are built on request share: their own copy of the keys, and planned reads.

A key table holds the keys of each length in an array, in the order that suits its method. So a key's number
gives its length and its place, and the candidates of a search are runs of numbers, read in file order.
"""

cimport cython
from libc.string cimport memcpy, memset
from nearkey_formats.lexicon cimport MAX_KEY_LETTERS
from nearkey_formats.lexicon.key_table cimport BODY_ALIGNMENT

from nearkey.buffer cimport extend, reserve
from nearkey.pages.blob cimport Range, hint, span


cdef enum:
    AHEAD = 8  # runs between a prefetch and the read
    FEW_RUNS = 24  # which insertion sorts faster than counting does
    NEAR_BYTES = 4096  # a gap that the blob would read through anyway
    SPAN_KEYS = 64


@cython.final
cdef class KeyTableWriter:
    """Keys on their way to a key table, numbered by length, then rank. A writer may reorder each length."""

    def __init__(self, Keys keys not None):
        cdef uint32_t letters[MAX_KEY_LETTERS]
        cdef size_t rank, length
        self.keys, self.alphabet, self.tables = keys, Alphabet(keys), Buffer()
        self.tables.fill(4 * (self.alphabet.longest + 3 + keys.count), 0)
        self.firsts = <uint32_t*>self.tables.data
        self.order = self.firsts + self.alphabet.longest + 3
        with nogil:
            for rank in range(keys.count):
                self.firsts[keys.letters(rank, letters) + 2] += 1
            for length in range(self.alphabet.longest + 1):
                self.firsts[length + 2] += self.firsts[length + 1]
            for rank in range(keys.count):
                length = keys.letters(rank, letters)
                self.order[self.firsts[length + 1]] = rank
                self.firsts[length + 1] += 1

    cdef size_t letters(self, size_t number, uint32_t* target) noexcept nogil:
        return self.keys.letters(self.order[number], target)

    cdef size_t labels(self, size_t number, uint32_t* target) noexcept nogil:
        cdef size_t i, length = self.letters(number, target)
        for i in range(length):
            target[i] = self.alphabet.labels[target[i]]
        return length

    cdef Buffer part(self, Buffer body, const uint8_t* notes=NULL, size_t note_size=0):
        """The stored form, with a note before each key. It empties the body."""
        cdef uint32_t labels[MAX_KEY_LETTERS]
        cdef size_t number, length, width = label_width(self.alphabet.count)
        cdef Buffer part = Buffer()
        part.fill(body_offset(self.alphabet.longest), 0)
        memcpy(part.data, self.firsts, 4 * (self.alphabet.longest + 2))
        append(part, body.data, body.size)
        body.release()
        with nogil:
            for number in range(self.keys.count):
                if note_size:
                    append(part, notes + number * note_size, note_size)
                length = self.labels(number, labels)
                append_labels(part, labels, length, width)
        return part


@cython.final
cdef class ReadPlan:
    """The runs that one stage of one search is about to read."""

    def __cinit__(self):
        self.runs, self.spare, self.ranges = Buffer(), Buffer(), Buffer()

    cdef int sort(self) except -1 nogil:
        cdef Run* runs = <Run*>self.runs.data
        cdef size_t i, count = run_count(self)
        cdef uint32_t differing = 0
        cdef bint ascending = True
        cdef int shift = 0
        for i in range(1, count):
            differing |= runs[i].first ^ runs[0].first
            ascending &= runs[i - 1].first <= runs[i].first
        if ascending or count <= FEW_RUNS:
            sort_by_insertion(runs, count)
            return 0
        cdef Run* spare = <Run*>reserve(self.spare, self.runs.size)
        while shift < 32 and differing >> shift:
            sort_by_byte(runs, spare, count, shift)
            runs, spare = spare, runs
            shift += 8
        if runs != <Run*>self.runs.data:
            memcpy(self.runs.data, runs, self.runs.size)
        return 0

    cdef int plan(self, Blob blob, size_t start, size_t stride) except -1 nogil:
        """Sort the runs, and announce them as reads of the array at an offset."""
        cdef const Run* runs = <Run*>self.runs.data
        cdef size_t i
        self.sort()
        for i in range(run_count(self)):
            self.add_range(start + runs[i].first * stride, runs[i].count * stride)
        return self.announce(blob)

    cdef int add_range(self, size_t offset, size_t length) except -1 nogil:
        cdef Range* last = <Range*>(self.ranges.data + self.ranges.size) - 1
        if self.ranges.size and last.offset <= offset <= last.offset + last.length + NEAR_BYTES:
            last.length = max(last.length, offset + length - last.offset)
        elif length:
            (<Range*>extend(self.ranges, sizeof(Range)))[0] = Range(offset, length)
        return 0

    cdef int announce(self, Blob blob) except -1 nogil:
        blob.plan_ranges(<Range*>self.ranges.data, self.ranges.size // sizeof(Range))
        self.ranges.size = 0
        return 0


@cython.final
cdef class KeyTable:
    def __init__(self, Blob blob not None, Automaton forward not None, size_t note_size=0):
        cdef size_t length, count = forward.depth + 2
        self.blob, self.forward, self.tables = blob, forward, Buffer()
        self.width, self.note_size = label_width(forward.letter_count), note_size
        self.tables.fill(count * (sizeof(size_t) + 4), 0)
        self.offsets = <size_t*>self.tables.data
        self.firsts = <uint32_t*>(self.offsets + count)
        blob.copy(0, 4 * count, self.firsts)
        if self.firsts[0] or self.firsts[1] > 1 or self.firsts[count - 1] != forward.key_count:
            blob.fail(0, "a method's keys do not belong to its lexicon")
        for length in range(count - 1):
            if self.firsts[length] > self.firsts[length + 1]:
                blob.fail(0, "a method's groups of keys are out of order")
            self.offsets[length + 1] = offset_of(self, self.firsts[length + 1], length)
        self.body = body_offset(forward.depth)
        blob.require(self.body, self.offsets[count - 1])
        self.body_end = blob.size - self.offsets[count - 1]
        for length in range(count):
            self.offsets[length] += self.body_end

    cdef int plan(self, ReadPlan candidates) except -1 nogil:
        """Sort some runs, make sure that they are of keys, and announce their reads."""
        cdef const Run* runs = <Run*>candidates.runs.data
        cdef size_t i, offset, last, last_length, length = 0
        candidates.sort()
        for i in range(run_count(candidates)):
            if runs[i].count:
                last = <size_t>runs[i].first + runs[i].count - 1
                if last >= self.forward.key_count:
                    self.blob.fail(self.body, "a method's index refers to a key that it does not have")
                length = length_of(self, runs[i].first, length)
                last_length = length_of(self, last, length)
                offset = offset_of(self, runs[i].first, length)
                candidates.add_range(offset, offset_of(self, last + 1, last_length) - offset)
        return candidates.announce(self.blob)

    cdef int verify(self, Search search, ReadPlan candidates) except -1 nogil:
        """Give the keys of some runs to the verifier, each once. They may be in any order, and overlap."""
        cdef const Run* runs = <Run*>candidates.runs.data
        cdef size_t i, first, end, done = 0, length = 0, count = run_count(candidates)
        cdef size_t ahead_length = 0
        self.plan(candidates)
        for i in range(count):
            if i + AHEAD < count and runs[i + AHEAD].count:
                ahead_length = length_of(self, runs[i + AHEAD].first, ahead_length)
                hint(self.blob, offset_of(self, runs[i + AHEAD].first, ahead_length))
            first = max(done, <size_t>runs[i].first)
            while first < <size_t>runs[i].first + runs[i].count:
                length = length_of(self, first, length)
                end = min(<size_t>runs[i].first + runs[i].count, first + SPAN_KEYS, self.firsts[length + 1])
                verify_keys(self, search, first, end - first, length)
                first = done = end
        return 0


cdef inline int verify_keys(
    KeyTable table, Search search, size_t first, size_t count, size_t length
) except -1 nogil:
    cdef uint32_t letters[MAX_KEY_LETTERS]
    cdef size_t i, stride = stride_at(table, length)
    cdef const uint8_t* stored = span(
        table.blob, offset_of(table, first, length), count * stride, search.scratch
    )
    for i in range(count):
        unpack(table, stored + i * stride + table.note_size, length, letters)
        search.verify(letters, length)
    return 0


cdef inline size_t body_offset(size_t longest) noexcept nogil:
    return (4 * (longest + 2) + BODY_ALIGNMENT - 1) // BODY_ALIGNMENT * BODY_ALIGNMENT


cdef void sort_by_insertion(Run* runs, size_t count) noexcept nogil:
    cdef size_t i, j
    cdef Run run
    for i in range(1, count):
        run, j = runs[i], i
        while j and runs[j - 1].first > run.first:
            runs[j] = runs[j - 1]
            j -= 1
        runs[j] = run


cdef void sort_by_byte(const Run* runs, Run* target, size_t count, int shift) noexcept nogil:
    cdef uint32_t places[257]
    cdef size_t i, digit
    memset(places, 0, sizeof(places))
    for i in range(count):
        places[(runs[i].first >> shift & 0xFF) + 1] += 1
    for digit in range(256):
        places[digit + 1] += places[digit]
    for i in range(count):
        digit = runs[i].first >> shift & 0xFF
        target[places[digit]] = runs[i]
        places[digit] += 1
