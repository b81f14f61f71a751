"""One field of one segment. A value's *rank* is its place among the distinct values, so ranges are runs.

Filters go from a run of ranks to its documents. Orders and facets go from documents to their ranks.
"""

cimport cython
from libc.stdint cimport uint64_t
from nearkey_formats.collection.columns cimport COLUMN_HEAD_SIZE, NEGATIVE_VALUE, TEXT_VALUE, TRUTH_VALUE

from nearkey.buffer cimport extend
from nearkey.postings.bitmaps cimport set_bit, trailing_zeros

from nearkey_formats.collection.columns import decode_scalar


cdef enum:
    SCAN_SHARE = 8  # for more than one document in so many, it is quicker to look at them all


cdef Numbers numbers_in(Blob blob, size_t* offset, size_t count, size_t greatest) noexcept:
    cdef int shift = shift_for(greatest)
    cdef Numbers numbers = Numbers(
        <void*>blob, offset[0], count, shift, ~0U >> (32 - (8 << shift)), NULL, 0, 0
    )
    offset[0] += ((count << shift) + 3) // 4 * 4
    return numbers


@cython.final
cdef class Column:
    """Threads share it, so each call reads through its own copies of the arrays' cursors."""

    def __cinit__(self, Blob blob not None, uint32_t documents):
        cdef uint32_t head[3]
        blob.copy(0, COLUMN_HEAD_SIZE, head)
        self.blob, self.documents, self.values, self.entries = blob, documents, head[0], head[1]
        self.text = COLUMN_HEAD_SIZE
        self.bounds = numbers_in(blob, &self.text, self.values + <size_t>1, head[2])
        self.starts = numbers_in(blob, &self.text, self.values + <size_t>1, self.entries)
        self.holders = numbers_in(blob, &self.text, self.entries, documents)
        self.firsts = numbers_in(blob, &self.text, (documents + 1) * (self.entries > documents), self.entries)
        self.ranks = numbers_in(blob, &self.text, self.entries, self.values)
        if self.text + head[2] != blob.size or self.entries < max(documents, self.values):
            blob.fail(0, "a column is not as long as its head says")
        self.first_ordered = self.rank_of(bytes([TRUTH_VALUE]))

    cpdef bytes value(self, uint32_t rank):
        cdef Numbers bounds = self.bounds
        cdef size_t start = number_at(&bounds, rank), end = number_at(&bounds, rank + <size_t>1)
        if end <= start:
            self.blob.fail(0, "a column is malformed")
        return self.blob.read(self.text + start, end - start)

    cpdef uint32_t rank_of(self, bytes value) except? 0:
        """That of the first value that is no less."""
        cdef uint32_t low = 0, high = self.values, middle
        while low < high:
            middle = low + (high - low) // 2
            if self.value(middle) < value:
                low = middle + 1
            else:
                high = middle
        return low

    def holding(self, ranges):
        """The documents that have a value in one of some ranges, each from one value up to another."""
        cdef Bitmap found = Bitmap.__new__(Bitmap, self.documents)
        cdef uint32_t low, high
        for start, stop in ranges:
            low, high = self.rank_of(start), self.rank_of(stop)
            if low < high:
                self.mark_ranks(low, high, found)
        return found

    cdef int mark_ranks(self, uint32_t low, uint32_t high, Bitmap found) except -1 nogil:
        cdef Numbers starts = self.starts, holders = self.holders, ranks = self.ranks
        cdef size_t start = number_at(&starts, low), end = number_at(&starts, high), entry, document
        if self.entries == self.documents and start + self.documents // SCAN_SHARE < end:
            self.blob.plan(ranks.offset, ranks.count << ranks.shift)
            document = 0
            while document < self.documents:
                number_at(&ranks, document)
                mark_within(&ranks, low, high - low, found.bits.data)
                document += ranks.available
            return 0
        if start < end <= holders.count:
            self.blob.plan(holders.offset + (start << holders.shift), (end - start) << holders.shift)
        for entry in range(start, end):
            document = number_at(&holders, entry)
            if document >= self.documents:
                self.blob.fail(holders.offset, "a column names a document that its segment lacks")
            set_bit(found.bits.data, document)
        return 0

    def counts(self, Bitmap matches not None):
        """How many of some documents have each value that is not missing."""
        cdef Numbers firsts = self.firsts, ranks = self.ranks
        cdef Buffer tallies = Buffer()
        cdef size_t word, document, entry, rank, start, end = 0
        cdef uint64_t bits
        tallies.fill(4 * (self.values + <size_t>1), 0)
        cdef uint32_t* counts = <uint32_t*>tallies.data
        with nogil:
            for word in range(matches.bits.size // 8):
                bits = (<uint64_t*>matches.bits.data)[word]
                while bits:
                    document, bits = 64 * word + trailing_zeros(bits), bits & (bits - 1)
                    start = not_before(self, first_entry(&firsts, document), end)
                    end = not_before(self, first_entry(&firsts, document + 1), start)
                    for entry in range(start, end):
                        counts[min(<size_t>number_at(&ranks, entry), <size_t>self.values)] += 1
        return {
            self.value(rank): counts[rank] for rank in range(self.first_ordered, self.values) if counts[rank]
        }

    cdef Py_ssize_t key_of(
        self, Numbers* firsts, Numbers* ranks, size_t document, bint descending
    ) except -1 nogil:
        """The less, the earlier in an order: by a document's best value, and `values` if it has none."""
        cdef size_t entry = first_entry(firsts, document), end = first_entry(firsts, document + 1), rank
        if descending:
            rank = number_at(ranks, end - 1)
            return self.values - 1 - rank if self.first_ordered <= rank < self.values else self.values
        end = min(end, entry + TRUTH_VALUE + 1)  # each lesser kind is one value
        while entry < end:
            rank = number_at(ranks, entry)
            if rank >= self.first_ordered:
                return min(rank, <size_t>self.values)
            entry += 1
        return self.values

    def best_value(self, size_t document, bint descending):
        """That by which a document is sorted, or None."""
        cdef Numbers firsts = self.firsts, ranks = self.ranks
        cdef size_t key = self.key_of(&firsts, &ranks, document, descending)
        return None if key == self.values else self.value(self.values - 1 - key if descending else key)

    def split(self, Bitmap matches not None, bint descending, size_t wanted):
        """Those up to the `wanted`-th in an order, which must be there, and those that tie with it."""
        cdef Numbers firsts = self.firsts, ranks = self.ranks
        cdef Bitmap ahead = Bitmap.__new__(Bitmap, self.documents)
        cdef Bitmap tied = Bitmap.__new__(Bitmap, self.documents)
        cdef Buffer kept = Buffer(), tallies = Buffer()
        cdef size_t word, document, key, index, last = self.values, before = 0
        cdef uint64_t bits, pair
        tallies.fill(4 * (self.values + <size_t>1), 0)
        cdef uint32_t* counts = <uint32_t*>tallies.data
        with nogil:  # `last` is the key of the `wanted`-th so far; `before` counts the lesser keys
            for word in range(matches.bits.size // 8):
                bits = (<uint64_t*>matches.bits.data)[word]
                while bits:
                    document, bits = 64 * word + trailing_zeros(bits), bits & (bits - 1)
                    key = self.key_of(&firsts, &ranks, document, descending)
                    if key <= last:
                        (<uint64_t*>extend(kept, 8))[0] = key << 32 | document
                        counts[key] += 1
                        before += key < last
                        while last and before >= wanted:
                            last -= 1
                            before -= counts[last]
            for index in range(kept.size // 8):
                pair = (<uint64_t*>kept.data)[index]
                if pair >> 32 <= last:
                    set_bit(tied.bits.data if pair >> 32 == last else ahead.bits.data, <uint32_t>pair)
        return ahead, tied

    def factors(self):
        """Doubles: the greatest boost, and then each document's, which is its greatest number or else 1."""
        if self.boosts is not None:
            return self.boosts
        cdef Numbers starts = self.starts, holders = self.holders
        cdef Buffer boosts = Buffer()
        cdef double* factors = <double*>extend(boosts, 8 * (self.documents + <size_t>1))
        cdef double factor
        cdef size_t rank, entry, document, start
        for document in range(self.documents + <size_t>1):
            factors[document] = 1
        for rank in range(self.rank_of(bytes([NEGATIVE_VALUE])), self.rank_of(bytes([TEXT_VALUE]))):
            if isinstance(number := decode_scalar(self.value(rank)), str):
                self.blob.fail(0, "a column is out of order")
            factor, start = max(min(number or 0, 1e200), -1e200), number_at(&starts, rank)
            for entry in range(start, not_before(self, number_at(&starts, rank + 1), start)):
                factors[1 + min(<size_t>number_at(&holders, entry), self.documents - <size_t>1)] = factor
        factors[0] = factors[1]
        for document in range(self.documents):
            factors[0] = max(factors[0], factors[1 + document])
        self.boosts = boosts
        return boosts


cdef inline Py_ssize_t not_before(Column column, size_t entry, size_t earlier) except -1 nogil:
    """Runs that overlap would have all the entries read again for each."""
    if entry < earlier:
        column.blob.fail(0, "a column is out of order")
    return entry


cdef inline void mark_within(const Numbers* ranks, uint32_t low, uint32_t span, uint8_t* bits) noexcept nogil:
    """Of the documents whose ranks are in the cursor's page, eight at a time where they fill a byte."""
    cdef size_t index = 0, bit
    cdef uint8_t byte
    while index < ranks.available:
        if (ranks.first + index) % 8 or index + 8 > ranks.available:
            if (load_u32(ranks.page + (index << ranks.shift)) & ranks.mask) - low < span:
                set_bit(bits, ranks.first + index)
            index += 1
            continue
        byte = 0
        for bit in range(8):
            byte |= ((load_u32(ranks.page + ((index + bit) << ranks.shift)) & ranks.mask) - low < span) << bit
        bits[(ranks.first + index) >> 3] |= byte
        index += 8
