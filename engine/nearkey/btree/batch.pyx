"""A tree's changes, in the order they were made. Adding one only appends; they are sorted once, to merge."""

cimport cython
from libc.string cimport memcpy

from nearkey.btree.node cimport compare
from nearkey.btree.records cimport TOMBSTONE, key_of, record_at, size_of, value_of
from nearkey.buffer cimport extend, load_u64


cdef extern from * nogil:
    ctypedef unsigned long long uint128_t "unsigned __int128"
    uint64_t swapped "__builtin_bswap64" (uint64_t number)


cdef enum:
    HEAD_BYTES = 7  # the eighth byte of a head says how many of them the key has, or that it has more
    SHORT_SORT = 12

cdef uint64_t SEED = <uint64_t><Py_ssize_t>hash("a seed that differs between processes")
cdef uint64_t MULTIPLIER = 0x9E3779B97F4A7C15ULL


@cython.final
cdef class Batch:
    def __cinit__(self):
        self.records = Buffer.__new__(Buffer)
        self.table = Buffer.__new__(Buffer)

    cdef const Record* latest(self, Key key) except? NULL nogil:
        """The last change to a key, or NULL."""
        if not self.count:
            return NULL
        if self.hashed < self.records.size:
            with gil:  # readers that have let go of it may be here together
                catch_up(self)
        cdef uint32_t entry = bucket_of(self, key)[0]
        return record_at(self.records, entry - 1) if entry else NULL

    cdef Buffer sorted(self):
        """Slots in key order. The changes to one key keep their order."""
        cdef Buffer slots = Buffer.__new__(Buffer), spare = Buffer.__new__(Buffer)
        cdef Slot* slot = <Slot*>extend(slots, self.count * sizeof(Slot))
        cdef Slot* room = <Slot*>extend(spare, self.count * sizeof(Slot))
        cdef size_t index, offset = 0
        for index in range(self.count):
            slot[index].offset = offset
            offset += size_of(record_at(self.records, offset))
        if self.count > SHORT_SORT:
            with nogil:
                sort_from(self.records, 0, slot, room, self.count)
        else:
            sort_from(self.records, 0, slot, room, self.count)
        return slots

    cdef list net_changes(self):
        """Of a snapshot's batch, in key order: each key, with its last value or None."""
        cdef const Record* record
        cdef size_t offset = 0
        if self.net is None:
            last = {}
            while offset < self.records.size:
                record = record_at(self.records, offset)
                value = None if record.tag == TOMBSTONE else value_of(record).data[:record.value_length]
                last[key_of(record).data[:record.key_length]] = value
                offset += size_of(record)
            self.net = sorted(last.items())
        return self.net


cdef int catch_up(Batch batch) except -1:
    cdef const Record* record
    cdef size_t buckets = 16
    if batch.table.size < 2 * batch.count * sizeof(uint32_t):
        while buckets < 3 * batch.count:
            buckets *= 2
        batch.hashed = 0
        batch.table.fill(buckets * sizeof(uint32_t), 0)
    while batch.hashed < batch.records.size:
        record = record_at(batch.records, batch.hashed)
        bucket_of(batch, key_of(record))[0] = batch.hashed + 1
        batch.hashed += size_of(record)
    return 0


cdef uint32_t* bucket_of(Batch batch, Key key) noexcept nogil:
    """The bucket that has the key, or the empty one where it would go."""
    cdef uint32_t* buckets = <uint32_t*>batch.table.data
    cdef size_t mask = batch.table.size // sizeof(uint32_t) - 1
    cdef size_t index = hash_of(key) & mask
    while buckets[index] and compare(key_of(record_at(batch.records, buckets[index] - 1)), key):
        index = (index + 1) & mask
    return buckets + index


cdef uint64_t hash_of(Key key) noexcept nogil:
    cdef uint64_t word, state = SEED + key.length
    cdef uint128_t product
    cdef size_t at = 0
    while at < key.length:
        word = 0
        memcpy(&word, key.data + at, min(<size_t>8, key.length - at))
        product = <uint128_t>(state ^ word) * MULTIPLIER
        state = <uint64_t>product ^ <uint64_t>(product >> 64)
        at += 8
    return state


cdef void sort_from(Buffer records, size_t depth, Slot* slots, Slot* spare, size_t count) noexcept nogil:
    """Sort keys that agree before `depth`: by their next seven bytes, then each group that ties likewise."""
    cdef size_t index, start = 0
    for index in range(count):
        slots[index].head = head_at(key_of(record_at(records, slots[index].offset)), depth)
    sort_heads(slots, spare, count)
    for index in range(1, count + 1):
        if index == count or slots[index].head != slots[start].head:
            if index - start > 1 and slots[start].head & 0xFF > HEAD_BYTES:
                sort_from(records, depth + HEAD_BYTES, slots + start, spare, index - start)
            start = index


cdef inline uint64_t head_at(Key key, size_t depth) noexcept nogil:
    cdef size_t remaining = key.length - depth
    cdef size_t taken = min(remaining, <size_t>HEAD_BYTES)
    cdef uint64_t word = load_u64(key.data + depth) & ((<uint64_t>1 << 8 * taken) - 1)
    return swapped(word) | min(remaining, <size_t>HEAD_BYTES + 1)


cdef void sort_heads(Slot* slots, Slot* spare, size_t count) noexcept nogil:
    """A stable merge sort, which takes linear time on what is in order."""
    cdef size_t half = count // 2
    if count <= SHORT_SORT:
        sort_by_insertion(slots, count)
        return
    sort_heads(slots, spare, half)
    sort_heads(slots + half, spare, count - half)
    if slots[half - 1].head <= slots[half].head:
        return
    memcpy(spare, slots, half * sizeof(Slot))
    cdef Slot* left = spare
    cdef Slot* right = slots + half
    cdef Slot* end = slots + count
    cdef bint right_first
    while left < spare + half and right < end:
        right_first = right.head < left.head
        slots[0] = (right if right_first else left)[0]
        slots += 1
        right += right_first
        left += 1 - right_first
    memcpy(slots, left, (spare + half - left) * sizeof(Slot))


cdef inline void sort_by_insertion(Slot* slots, size_t count) noexcept nogil:
    cdef size_t index, place
    cdef Slot slot
    for index in range(1, count):
        slot = slots[index]
        place = index
        while place and slot.head < slots[place - 1].head:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slot
