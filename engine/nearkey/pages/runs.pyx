"""Runs of free pages in memory, and as a header lists them."""

cimport cython
from libc.stdint cimport UINT32_MAX
from libc.stdlib cimport qsort

from nearkey.buffer cimport Reader, append, append_varint, read_varint, reader_of
from nearkey.pages.pairs cimport count_of, insert_pair, major_at, minor_at, pair, rank_of, remove_pair

from nearkey_formats.fields import DecodeError


@cython.final
cdef class Runs:
    """A set of runs, joined wherever they touch, that can be searched by length."""

    def __cinit__(self):
        self.by_place = Buffer.__new__(Buffer)
        self.by_size = Buffer.__new__(Buffer)

    cdef size_t count(self) noexcept:
        return count_of(self.by_place)

    cdef int add(self, Run run) except -1:
        cdef size_t index = rank_of(self.by_place, pair(run.start, 0))
        cdef Run after = self.at(index), before = self.at(index - 1)
        if end_of(before) > run.start or after.length and end_of(run) > after.start:
            raise DecodeError(f"the pages from {run.start} are free twice")
        if after.length and after.start == end_of(run):
            self.remove(after)
            run.length += after.length
        if before.length and end_of(before) == run.start:
            self.remove(before)
            run = Run(before.start, before.length + run.length)
        insert_pair(self.by_size, pair(run.length, run.start))
        return insert_pair(self.by_place, pair(run.start, run.length))

    cdef void remove(self, Run run) noexcept:
        remove_pair(self.by_place, pair(run.start, run.length))
        remove_pair(self.by_size, pair(run.length, run.start))

    cdef Run at(self, size_t index) noexcept:
        if index >= self.count():
            return Run(0, 0)
        return Run(major_at(self.by_place, index), minor_at(self.by_place, index))

    cdef Run by_length(self, size_t index) noexcept:
        if index >= self.count():
            return Run(0, 0)
        return Run(minor_at(self.by_size, index), major_at(self.by_size, index))

    cdef Run ending_at(self, uint32_t end) noexcept:
        cdef Run run = self.at(rank_of(self.by_place, pair(end, 0)) - 1)
        return run if end_of(run) == end else Run(end, 0)

    cdef Run best_fit(self, uint32_t length) noexcept:
        """The lowest among the shortest runs that are long enough."""
        return self.by_length(rank_of(self.by_size, pair(length, 0)))

    cdef Run first_fit(self, uint32_t length, uint32_t floor) noexcept:
        """The lowest run that has so many pages at or above the floor."""
        cdef size_t index
        cdef Run run
        for index in range(max(rank_of(self.by_place, pair(floor, 0)), <size_t>1) - 1, self.count()):
            run = self.at(index)
            if <uint64_t>max(run.start, floor) + length <= end_of(run):
                return run
        return Run(0, 0)


cdef int decode_listed(bytes encoded, Buffer listed) except -1:
    cdef Reader reader = reader_of(encoded, len(encoded))
    cdef uint64_t gap, length, end, count
    cdef Listed each
    while reader.at < reader.end:
        each.tag = read_varint(&reader)
        count, end = read_varint(&reader), 0
        for _ in range(count):
            gap = read_varint(&reader)
            length = read_varint(&reader)
            if reader.failed or (gap | length | end + gap + length) > UINT32_MAX:
                raise DecodeError("the header's free runs are malformed")
            each.run = Run(end + gap, length)
            end += gap + length
            append(listed, &each, sizeof(Listed))
    return 0


cdef bytes encode_listed(Buffer listed):
    cdef Buffer encoded = Buffer.__new__(Buffer)
    cdef const Listed* each = <const Listed*>listed.data
    cdef size_t index, end, stop, start = 0, count = listed.size // sizeof(Listed)
    while start < count:
        stop = start + 1
        while stop < count and each[stop].tag == each[start].tag and (
            each[stop].run.start >= end_of(each[stop - 1].run)
        ):
            stop += 1
        append_varint(encoded, each[start].tag)
        append_varint(encoded, stop - start)
        for index in range(start, stop):
            end = end_of(each[index - 1].run) if index > start else 0
            append_varint(encoded, each[index].run.start - end)
            append_varint(encoded, each[index].run.length)
        start = stop
    return encoded.tobytes()


cdef int by_value(const void* left, const void* right) noexcept nogil:
    return ((<uint64_t*>left)[0] > (<uint64_t*>right)[0]) - ((<uint64_t*>left)[0] < (<uint64_t*>right)[0])


cdef int list_joined(Buffer pairs, uint64_t tag, Buffer listed) except -1:
    """Empty pairs of start and length into a list, joined wherever they touch."""
    cdef size_t index = 0, count = count_of(pairs)
    cdef uint64_t start, end
    cdef Listed each
    qsort(pairs.data, count, sizeof(uint64_t), by_value)
    while index < count:
        start = end = major_at(pairs, index)
        while index < count and major_at(pairs, index) <= end:
            if major_at(pairs, index) < end:
                raise DecodeError(f"page {major_at(pairs, index)} is freed twice")
            end += minor_at(pairs, index)
            index += 1
        each = Listed(tag, Run(start, end - start))
        append(listed, &each, sizeof(Listed))
    pairs.size = 0
    return 0
