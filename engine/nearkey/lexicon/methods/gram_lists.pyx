"""Inverted lists of keys by gram: delta/varint lists behind a directory that is sorted by code.

Codes are so made that what one look-up needs is one range of them, and thus one run of bytes.
"""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset
from nearkey_formats.lexicon cimport MAX_KEY_LETTERS
from nearkey_formats.lexicon.grams cimport (
    BY_GRAM,
    BY_LENGTH,
    BY_TRIAD,
    FENCE_LISTS,
    GRAM_BITS,
    MAX_GRAM_LETTERS,
)
from nearkey_formats.limits cimport MAX_VALUE_BYTES

from nearkey.buffer cimport (
    append, append_u32, append_u64, append_varint, extend, prefetch, reader_of, reserve
)
from nearkey.lexicon.methods.key_table cimport KeyTableWriter, add_run, append_labels, label_width
from nearkey.lexicon.segment.automaton cimport Automaton
from nearkey.lexicon.segment.keys cimport Keys
from nearkey.pages.blob cimport hint, span
from nearkey.postings.lists cimport append_list, read_list

from nearkey.errors import LimitError


cdef enum:
    MAX_CODES = MAX_KEY_LETTERS + MAX_GRAM_LETTERS  # of one key
    FIRST_SLOTS = 256


# A list that is being made.
cdef struct Slot:
    uint64_t code
    uint32_t count  # 0 in a free slot; at last, where the list's next key goes, plus one
    uint32_t latest  # key, plus one


@cython.final
cdef class Lists:
    """The lists between two offsets of a part. Only every so many codes are kept in memory."""

    def __init__(self, Blob blob not None, size_t start, size_t end, Automaton forward not None, int kind):
        cdef uint32_t head[2]
        blob.copy(start, 8, head)
        self.blob, self.count, self.key_count, self.end = blob, head[1], forward.key_count, end
        self.listings = start + 8 + 8 * ((self.count + FENCE_LISTS - 1) // FENCE_LISTS)
        self.data = self.listings + (self.count + 1) * sizeof(Listing)
        if self.data > end or not 0 < head[0] <= MAX_GRAM_LETTERS:
            blob.fail(start, "the head of some gram lists is out of range")
        self.coding = coding_of(kind, head[0], forward.letter_count)
        if self.coding.letters != head[0]:
            blob.fail(start, "the grams of some lists have too many letters")
        self.fences = Buffer()
        blob.copy(start + 8, self.listings - start - 8, extend(self.fences, self.listings - start - 8))

    cdef int find(self, CodeRange* wanted, size_t count, ReadPlan reads, Buffer scratch) except -1 nogil:
        """Look up ranges of codes, after announcing the stretches of the directory that they lie in."""
        cdef size_t i, first, end
        reads.runs.size = 0
        for i in range(count):
            first = stretch_of(self, wanted[i].low)
            end = min(stretch_of(self, wanted[i].high) + FENCE_LISTS, self.count)
            wanted[i].listings = Run(first, max(end, first) - first)
            add_run(reads, first, wanted[i].listings.count + 1)
            hint(self.blob, self.listings + (first + FENCE_LISTS // 2) * sizeof(Listing))
        reads.plan(self.blob, self.listings, sizeof(Listing))
        reads.runs.size = 0
        for i in range(count):
            narrow(self, wanted + i, scratch)
        return 0

    cdef int open(self, size_t number, Listing* listing, Reader* reader, Buffer scratch) except -1 nogil:
        """Point a reader at the bytes of a list, which are no fewer than its keys."""
        cdef const Listing* pair = listings_at(self, number, 2, scratch)
        cdef size_t start = self.data + pair[0].start, size = pair[1].start - pair[0].start
        listing[0] = pair[0]
        if start + size > self.end or not 0 < listing.count <= size:
            self.blob.fail(self.listings + number * sizeof(Listing), "a gram's list is out of range")
        reader[0] = reader_of(span(self.blob, start, size, scratch), size)
        return 0

    cdef int read(self, size_t number, Listing* listing, Buffer numbers, Buffer scratch) except -1 nogil:
        """Append the keys of a list. They ascend, and are keys of the segment."""
        cdef Reader reader
        self.open(number, listing, &reader, scratch)
        cdef uint32_t* keys = <uint32_t*>extend(numbers, 4 * <size_t>listing.count)
        read_list(&reader, keys, listing.count)
        if reader.failed or keys[listing.count - 1] >= self.key_count:
            self.blob.fail(self.data + listing.start, "a gram's list holds what is no key")
        return 0


cdef inline const Listing* listings_at(
    Lists lists, size_t first, size_t count, Buffer scratch
) except NULL nogil:
    return <const Listing*>span(
        lists.blob, lists.listings + first * sizeof(Listing), count * sizeof(Listing), scratch
    )


cdef inline size_t stretch_of(Lists lists, uint64_t code) noexcept nogil:
    """The first listing after the last fence that is not above a code."""
    cdef const uint64_t* fences = <uint64_t*>lists.fences.data
    cdef size_t half, at = 0, count = lists.fences.size // 8
    while count > 1:
        half = count // 2
        at += half if fences[at + half] <= code else 0
        count -= half
    return at * FENCE_LISTS


cdef inline size_t count_below(const Listing* listings, size_t count, uint64_t code) noexcept nogil:
    cdef size_t half, at = 0
    while count > 1:
        half = count // 2
        at += half if listings[at + half - 1].code < code else 0
        count -= half
    return at + 1 if count and listings[at].code < code else at


cdef int narrow(Lists lists, CodeRange* wanted, Buffer scratch) except -1 nogil:
    cdef size_t first, end, count = wanted.listings.count
    cdef const Listing* listings = listings_at(lists, wanted.listings.first, count + 1, scratch)
    first = end = count_below(listings, count, wanted.low)
    while end < count and listings[end].code < wanted.high:
        end += 1
    wanted.listings = Run(wanted.listings.first + first, end - first)
    wanted.bytes = Run(listings[first].start, listings[end].start - listings[first].start)
    return 0


cdef Coding coding_of(int kind, int letters, size_t letter_count) noexcept nogil:
    """With fewer letters than were asked for, if the codes would not fit."""
    cdef Coding coding = Coding(kind, 0, letter_count + 1, 1)
    while coding.letters < (3 if kind == BY_TRIAD else letters):
        if kind != BY_TRIAD and coding.grams * coding.radix >> GRAM_BITS:
            break
        coding.letters += 1
        coding.grams *= coding.radix
    return coding


cdef size_t codes_of(const Coding* coding, uint32_t* digits, size_t length, uint64_t* codes) noexcept nogil:
    """`digits` has room before and after it. A key has a gram at each position, and some before its start."""
    cdef int n = coding.letters
    cdef size_t i, lead = n - 1 if coding.kind in (BY_GRAM, BY_TRIAD) else 0
    cdef size_t count = length if coding.kind == BY_TRIAD else length + lead
    memset(digits - lead, 0, 4 * lead)
    memset(digits + length, 0, 4 * n)
    for i in range(count):
        codes[i] = gram_of(digits + i - lead, n, coding.radix)
        if coding.kind == BY_GRAM:
            codes[i] = codes[i] * PLACES + length
        elif coding.kind != BY_TRIAD:
            codes[i] = placed(coding, codes[i], i, length if coding.kind == BY_LENGTH else 0)
    return with_occurrences(codes, count, most_occurrences(coding)) if coding.kind == BY_TRIAD else count


cdef size_t with_occurrences(uint64_t* codes, size_t count, uint64_t most) noexcept nogil:
    """Keep each triad once, with how often it occurs."""
    cdef size_t i = 0, j, occurrences
    while i < count:
        occurrences = 1
        for j in range(count - 1, i, -1):
            if codes[j] == codes[i]:
                occurrences += 1
                count -= 1
                codes[j] = codes[count]
        codes[i] = codes[i] * most + min(occurrences, most) - 1
        i += 1
    return count


cdef int by_code(const void* one, const void* other) noexcept nogil:
    return ((<Slot*>one).code > (<Slot*>other).code) - ((<Slot*>one).code < (<Slot*>other).code)


@cython.final
cdef class Inverter:
    """Passes over the keys twice: to count each code's keys in a hash table, then to put them in place."""

    cdef KeyTableWriter table
    cdef Coding coding
    cdef Buffer slots, ordered, numbers
    cdef size_t mask, count

    def __init__(self, KeyTableWriter table not None, int kind, int letters):
        self.table, self.coding = table, coding_of(kind, letters, table.alphabet.count)
        self.slots, self.ordered, self.numbers = Buffer(), Buffer(), Buffer()
        self.rehash(FIRST_SLOTS)

    cdef inline Slot* home_of(self, uint64_t code) noexcept nogil:
        return <Slot*>self.slots.data + (code * 0x9E3779B97F4A7C15ULL >> 32 & self.mask)

    cdef inline Slot* slot_of(self, uint64_t code) noexcept nogil:
        cdef Slot* slots = <Slot*>self.slots.data
        cdef size_t at = self.home_of(code) - slots
        while slots[at].count and slots[at].code != code:
            at = (at + 1) & self.mask
        return slots + at

    cdef int gather(self) except -1 nogil:
        cdef size_t at
        self.ordered.size = 0
        for at in range(self.slots.size // sizeof(Slot)):
            if (<Slot*>self.slots.data)[at].count:
                append(self.ordered, <Slot*>self.slots.data + at, sizeof(Slot))
        return 0

    cdef int rehash(self, size_t capacity) except -1 nogil:
        cdef size_t i
        self.gather()
        self.slots.fill(capacity * sizeof(Slot), 0)
        self.mask = capacity - 1
        for i in range(self.count):
            self.slot_of((<Slot*>self.ordered.data)[i].code)[0] = (<Slot*>self.ordered.data)[i]
        return 0

    cdef int visit(self, bint placing) except -1 nogil:
        cdef uint32_t digits[MAX_CODES + MAX_GRAM_LETTERS]
        cdef uint64_t codes[MAX_CODES]
        cdef size_t number, i, length, count
        cdef Slot* slot
        for number in range(self.table.keys.count):
            length = self.table.labels(number, digits + MAX_GRAM_LETTERS)
            for i in range(length):
                digits[MAX_GRAM_LETTERS + i] += 1
            count = codes_of(&self.coding, digits + MAX_GRAM_LETTERS, length, codes)
            while not placing and 2 * (self.count + count) > self.mask:
                self.rehash(2 * (self.mask + 1))
            for i in range(count):
                prefetch(self.home_of(codes[i]))
            for i in range(count):
                slot = self.slot_of(codes[i])
                if slot.latest != number + 1:
                    if placing:
                        (<uint32_t*>self.numbers.data)[slot.count - 1] = number
                    self.count += not slot.count
                    slot[0] = Slot(codes[i], slot.count + 1, number + 1)
        return 0

    cdef int invert(self) except -1 nogil:
        cdef size_t i, total = 0
        self.visit(False)
        self.gather()
        cdef Slot* ordered = <Slot*>self.ordered.data
        qsort(ordered, self.count, sizeof(Slot), by_code)
        for i in range(self.count):
            self.slot_of(ordered[i].code)[0] = Slot(ordered[i].code, total + 1, 0)
            total += ordered[i].count
            require_room(total + 1)
        reserve(self.numbers, 4 * total)
        return self.visit(True)

    cdef int write(self, Buffer body, bint whole) except -1 nogil:
        cdef const Slot* ordered = <Slot*>self.ordered.data
        cdef const uint32_t* numbers = <uint32_t*>self.numbers.data
        cdef size_t i
        cdef Listing listing
        append_u32(body, self.coding.letters)
        append_u32(body, self.count)
        for i in range((self.count + FENCE_LISTS - 1) // FENCE_LISTS):
            append_u64(body, ordered[i * FENCE_LISTS].code)
        cdef size_t listings = body.size
        extend(body, (self.count + 1) * sizeof(Listing))
        cdef size_t data = body.size
        for i in range(self.count + 1):
            require_room(body.size - data)
            listing = Listing(0, body.size - data, 0)
            if i < self.count:
                listing.code, listing.count = ordered[i].code, ordered[i].count
                if whole:
                    self.append_keys(body, numbers, listing.count)
                else:
                    append_list(body, numbers, listing.count)
                numbers += listing.count
            memcpy(body.data + listings + i * sizeof(Listing), &listing, sizeof(Listing))
        self.numbers.release()
        return 0

    cdef int append_keys(self, Buffer body, const uint32_t* numbers, size_t count) except -1 nogil:
        """Keys of one length, each without what it shares with the one before it."""
        cdef uint32_t labels[2][MAX_KEY_LETTERS]
        cdef size_t i, length, shared, width = label_width(self.table.alphabet.count)
        for i in range(count):
            length, shared = self.table.labels(numbers[i], labels[i % 2]), 0
            while i and shared < length and labels[0][shared] == labels[1][shared]:
                shared += 1
            append_varint(body, shared)
            append_labels(body, &labels[i % 2][shared], length - shared, width)
            if body.size > MAX_VALUE_BYTES:
                with gil:
                    raise LimitError(
                        f"the lists of 'triad-words' would take more than {MAX_VALUE_BYTES:,} bytes for one "
                        "segment; use another method, and call drop_index('triad-words') if it is built"
                    )
        return 0


cdef int require_room(size_t size) except -1 nogil:
    if size >> 32:
        with gil:
            raise LimitError("the gram lists of one segment take more than 4 GiB")
    return 0


def write_lists(Keys keys not None, int kind, int letters, *, bint whole=False):
    """`whole` lists hold keys, not numbers. Those of triads hold ranks, and each rank's number follows."""
    cdef KeyTableWriter table = KeyTableWriter(keys)
    cdef Inverter inverter = Inverter(table, kind, min(max(letters, 1), MAX_GRAM_LETTERS))
    cdef Buffer body = Buffer(), numbering = Buffer()
    cdef size_t i, count = keys.count if kind == BY_TRIAD else 0
    cdef uint32_t* numbers = <uint32_t*>extend(numbering, 4 * count)
    with nogil:
        for i in range(count):
            numbers[table.order[i]] = i
            table.order[i] = i
        inverter.invert()
        inverter.write(body, whole)
        for i in range(count):
            table.order[numbers[i]] = i
        append(body, numbers, 4 * count)
    return table.part(body)
