"""Sets of documents as bits, and a bound on the score of each member."""

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy, memset

from nearkey.buffer cimport append, load_u32
from nearkey.pages.blob cimport Range, piece


cdef extern from "nearkey/postings/bitmaps.h" nogil:
    enum:
        NK_AND
        NK_OR
        NK_AND_NOT
    void nk_bitmaps_choose()
    void nk_combine(int how, uint8_t* target, const uint8_t* source, size_t length)
    size_t nk_count(const uint64_t* words, size_t count)


cdef enum:
    LEVELS = 1024  # into which bounds are sorted

nk_bitmaps_choose()


@cython.final
cdef class Bitmap:
    """Numbers below `size`. Its operators change it in place."""

    def __cinit__(self, size_t size):
        self.size = size
        self.bits = Buffer.__new__(Buffer)
        self.bits.fill((size + 63) // 64 * 8, 0)

    def __len__(self):
        return self.count()

    cdef size_t count(self) noexcept nogil:
        return nk_count(<uint64_t*>self.bits.data, self.bits.size // 8)

    cdef void unite(self, Bitmap other) noexcept nogil:
        nk_combine(NK_OR, self.bits.data, other.bits.data, min(self.bits.size, other.bits.size))

    def __iter__(self):
        cdef size_t member = next_member(self, 0)
        while member < self.size:
            yield member
            member = next_member(self, member + 1)

    def __contains__(self, size_t number):
        return number < self.size and self.bits.data[number >> 3] >> (number & 7) & 1

    def __bool__(self):
        return next_member(self, 0) < self.size

    def __iand__(self, Bitmap other not None):
        return self.combine(NK_AND, other)

    def __ior__(self, Bitmap other not None):
        return self.combine(NK_OR, other)

    def __isub__(self, Bitmap other not None):
        return self.combine(NK_AND_NOT, other)

    def copy(self):
        cdef Bitmap copy = Bitmap.__new__(Bitmap, self.size)
        memcpy(copy.bits.data, self.bits.data, self.bits.size)
        return copy

    cdef Bitmap combine(self, int how, Bitmap other):
        if other.size != self.size:
            raise ValueError(f"a bitmap of {self.size} bits cannot be combined with one of {other.size}")
        nk_combine(how, self.bits.data, other.bits.data, self.bits.size)
        return self

    cdef int intersect_stored(self, size_t start, Blob blob, size_t offset, size_t length) except -1 nogil:
        """Keep, of `length` bytes from `start` on, the bits that are also set in a blob's."""
        cdef const uint8_t* source
        cdef size_t available
        while length:
            source = piece(blob, offset, &available)
            available = min(available, length)
            nk_combine(NK_AND, self.bits.data + start, source, available)
            start, offset, length = start + available, offset + available, length - available
        return 0

    cpdef add_range(self, size_t start, size_t stop):
        self.fill(start, stop)

    cdef void fill(self, size_t start, size_t stop) noexcept nogil:
        stop = min(stop, self.size)
        while start < stop:
            if start % 8 == 0 and stop - start >= 8:
                memset(self.bits.data + start // 8, 0xFF, (stop - start) // 8)
                start += (stop - start) // 8 * 8
            else:
                set_bit(self.bits.data, start)
                start += 1

    def discard_marked(self, Buffer marks):
        """Take out those that a segment's deletions mark, if it has any."""
        if marks is not None:
            nk_combine(NK_AND_NOT, self.bits.data, marks.data, min(marks.size, self.bits.size))

    def mapped(self, Blob table not None, size_t size):
        """What the members stand for in a table of 32-bit numbers, each of which is below `size`."""
        cdef Bitmap found = Bitmap.__new__(Bitmap, size)
        cdef Buffer ranges = Buffer.__new__(Buffer)
        cdef size_t available, member = next_member(self, 0)
        cdef uint32_t number
        cdef Range entry
        while member < self.size:
            entry = Range(4 * member, 4)
            append(ranges, &entry, sizeof(Range))
            member = next_member(self, member + 1)
        table.plan_ranges(<Range*>ranges.data, ranges.size // sizeof(Range))
        member = next_member(self, 0)
        while member < self.size:
            number = load_u32(piece(table, 4 * member, &available))  # a page holds whole numbers
            if number >= size:
                table.fail(4 * member, "a table names a document that its segment lacks")
            set_bit(found.bits.data, number)
            member = next_member(self, member + 1)
        return found


def everything(size_t size):
    cdef Bitmap bitmap = Bitmap.__new__(Bitmap, size)
    bitmap.fill(0, size)
    return bitmap


@cython.final
cdef class Bounds:
    """The most that each candidate can score, as a sum over the sets that it is in."""

    cdef Buffer sums
    cdef size_t size
    cdef int64_t base

    def __cinit__(self, size_t size, int64_t base):
        self.size, self.base = size, base
        self.sums = Buffer.__new__(Buffer)
        self.sums.fill(8 * size, 0)

    def add(self, Bitmap members not None, int64_t amount):
        cdef size_t member = next_member(members, 0)
        while member < min(members.size, self.size):
            (<int64_t*>self.sums.data)[member] += amount
            member = next_member(members, member + 1)

    def take(self, Bitmap candidates not None, size_t count, int64_t least):
        """Take out about the `count` best that reach `least`, and give them with their greatest bound.

        Candidates with equal bounds leave together.
        """
        cdef const int64_t* sums = <int64_t*>self.sums.data
        cdef Bitmap taken = Bitmap.__new__(Bitmap, candidates.size)
        cdef size_t size = min(candidates.size, self.size), member = next_member(candidates, 0)
        cdef int64_t greatest = 0
        while member < size:
            greatest = max(greatest, sums[member])
            member = next_member(candidates, member + 1)
        least = max(least - self.base, cutoff(candidates, size, sums, greatest, count))
        member = next_member(candidates, 0)
        while member < size:
            if sums[member] >= least:
                set_bit(taken.bits.data, member)
            member = next_member(candidates, member + 1)
        candidates.combine(NK_AND_NOT, taken)
        return taken, self.base + greatest


cdef int64_t cutoff(Bitmap candidates, size_t size, const int64_t* sums, int64_t greatest, size_t count):
    """The start of the lowest level that fits in `count` with all above it, or else of the highest."""
    cdef size_t counts[LEVELS]
    cdef size_t seen, shift = 0, member = next_member(candidates, 0)
    while greatest >> shift >= LEVELS:
        shift += 1
    memset(counts, 0, sizeof(counts))
    while member < size:
        counts[max(sums[member], 0) >> shift] += 1
        member = next_member(candidates, member + 1)
    cdef size_t level = greatest >> shift
    seen = counts[level]
    while level and seen + counts[level - 1] <= count:
        level -= 1
        seen += counts[level]
    return level << shift
