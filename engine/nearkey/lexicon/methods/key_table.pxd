cimport cython
from libc.stdint cimport uint8_t, uint32_t

from nearkey.buffer cimport Buffer, append, extend, load_u32, store_u32
from nearkey.lexicon.search cimport Search
from nearkey.lexicon.segment.automaton cimport Automaton
from nearkey.lexicon.segment.keys cimport Alphabet, Keys
from nearkey.matching.distances cimport Metric
from nearkey.pages.blob cimport Blob


# Neighbours in an array: keys, nodes, listings or bytes.
cdef struct Run:
    uint32_t first
    uint32_t count


# How many letters, or bits of a signature, a key may have that the query lacks, and the other way round.
cdef struct Slack:
    int extra
    int missing


cdef struct Lengths:
    int first
    int end


@cython.final
cdef class KeyTableWriter:
    cdef Keys keys
    cdef Alphabet alphabet
    cdef Buffer tables
    cdef uint32_t* firsts  # the number of the first key of each length, and the count of all
    cdef uint32_t* order  # the rank of each number's key

    cdef size_t letters(self, size_t number, uint32_t* target) noexcept nogil
    cdef size_t labels(self, size_t number, uint32_t* target) noexcept nogil
    cdef Buffer part(self, Buffer body, const uint8_t* notes=*, size_t note_size=*)


@cython.final
cdef class ReadPlan:
    cdef Buffer runs
    cdef Buffer spare, ranges

    cdef int sort(self) except -1 nogil
    cdef int plan(self, Blob blob, size_t start, size_t stride) except -1 nogil
    cdef int add_range(self, size_t offset, size_t length) except -1 nogil
    cdef int announce(self, Blob blob) except -1 nogil


@cython.final
cdef class KeyTable:
    cdef Blob blob
    cdef Automaton forward
    cdef Buffer tables
    cdef size_t* offsets  # of the first key of each length
    cdef uint32_t* firsts
    cdef size_t body, body_end
    cdef size_t width, note_size

    cdef int plan(self, ReadPlan candidates) except -1 nogil
    cdef int verify(self, Search search, ReadPlan candidates) except -1 nogil


cdef inline int add_run(ReadPlan reads, size_t first, size_t count) except -1 nogil:
    cdef Run run = Run(first, count)
    return append(reads.runs, &run, sizeof(Run))


cdef inline size_t run_count(ReadPlan reads) noexcept nogil:
    return reads.runs.size // sizeof(Run)


cdef inline int add_length(ReadPlan reads, KeyTable table, size_t length) except -1 nogil:
    """Make a candidate of every key of a length."""
    return add_run(reads, table.firsts[length], table.firsts[length + 1] - table.firsts[length])


cdef inline int go_down(Buffer level, Buffer next_level) except -1 nogil:
    """In a search of a tree by levels, make the next level the present one."""
    level.size = 0
    append(level, next_level.data, next_level.size)
    next_level.size = 0
    return 0


cdef inline size_t length_of(KeyTable table, size_t number, size_t least) noexcept nogil:
    while number >= table.firsts[least + 1]:
        least += 1
    return least


cdef inline size_t stride_at(KeyTable table, size_t length) noexcept nogil:
    return table.note_size + length * table.width


cdef inline size_t offset_of(KeyTable table, size_t number, size_t length) noexcept nogil:
    return table.offsets[length] + (number - table.firsts[length]) * stride_at(table, length)


cdef inline size_t label_width(size_t letter_count) noexcept nogil:
    return 1 if letter_count <= 1 << 8 else 2 if letter_count <= 1 << 16 else 4


cdef inline int append_labels(
    Buffer part, const uint32_t* labels, size_t length, size_t width
) except -1 nogil:
    cdef uint8_t* target = extend(part, length * width)
    cdef size_t i
    for i in range(length):
        store_u32(target + i * width, labels[i])
    return 0


cdef inline void unpack_labels(
    Automaton forward, const uint8_t* labels, size_t length, size_t width, uint32_t* letters
) noexcept nogil:
    cdef const uint32_t* alphabet = forward.alphabet
    cdef uint32_t mask = forward.label_mask & (0xFFFFFFFFU >> 32 - 8 * width)
    cdef size_t i
    for i in range(length):
        letters[i] = alphabet[load_u32(labels + i * width) & mask]


cdef inline void unpack(
    KeyTable table, const uint8_t* labels, size_t length, uint32_t* letters
) noexcept nogil:
    unpack_labels(table.forward, labels, length, table.width, letters)


cdef inline Lengths lengths_near(Search search, KeyTable table) noexcept nogil:
    cdef int length = search.query.length
    cdef int reach = 0 if search.metric == Metric.HAMMING else search.max_distance
    return Lengths(max(length - reach, 0), min(length + reach, <int>table.forward.depth) + 1)


cdef inline Slack slack_at(Search search, int length, int per_edit) noexcept nogil:
    """Each edit may add some samples and remove as many, but for one if it changes the length."""
    cdef int longer = length - <int>search.query.length, most = per_edit * search.max_distance
    return Slack(most - max(-longer, 0), most - max(longer, 0))
