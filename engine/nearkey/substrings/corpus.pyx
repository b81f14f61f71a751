"""A segment's texts, one after another as codes of one width, and their suffixes in order."""

cimport cython
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_KIND, PyUnicode_New, PyUnicode_WRITE
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy
from nearkey_formats.texts cimport LAST_CODE_POINT, START_BITS

from nearkey.buffer cimport append, append_u32, extend
from nearkey.matching.letters cimport letter_at, letters_of
from nearkey.matching.suffix_array cimport sort_suffixes
from nearkey.pages.blob cimport span

from nearkey_formats.texts import (
    ALPHABET_PART, BOUNDS_PART, IDS_PART, LETTERS_PART, SUFFIXES_PART,
    Tail, code_width, encode_tail, first_entry, tail_size,
)


def count_letters(texts):
    """How often each code point occurs, in their order."""
    cdef Buffer table = Buffer()
    cdef Letters letters
    cdef size_t i, needed
    cdef uint64_t* counts = <uint64_t*>table.data
    for text in texts:
        letters = letters_of(text)
        needed = 8 * min(<size_t>1 << 8 * letters.width, <size_t>LAST_CODE_POINT + 1)
        while table.size < needed:
            (<uint64_t*>extend(table, 8))[0] = 0
        counts = <uint64_t*>table.data
        for i in range(letters.length):
            counts[letter_at(letters, i)] += 1
    return {i: counts[i] for i in range(table.size // 8) if counts[i]}


def write_corpus(segment, keys, texts):
    """The parts that hold some texts under their keys, in the segment with that number."""
    points = list(count_letters(texts))
    cdef size_t code, width = code_width(len(points)), id_bytes = 0, letter_count = len(points)
    cdef Buffer alphabet = Buffer(), codes = Buffer(), letters = Buffer(), bounds = Buffer(), order = Buffer()
    codes.fill(4 * (max(points, default=0) + 1), 0)
    for code, point in enumerate(points, 1):
        append_u32(alphabet, point)
        (<uint32_t*>codes.data)[<size_t>point] = code
    append_u32(bounds, 0)
    append_u32(bounds, 0)
    for key, text in zip(keys, texts):
        append_codes(letters, letters_of(text), <uint32_t*>codes.data, width)
        id_bytes += len(key)
        append_u32(bounds, letters.size // width)
        append_u32(bounds, id_bytes)
    cdef Letters whole = Letters(letters.data, width, letters.size // width)
    with nogil:
        sort_suffixes(whole, letter_count + 1, <int32_t*>extend(order, 4 * whole.length))
    cdef bytes tail = encode_tail(Tail(segment, points))
    append(letters, <const char*>tail, len(tail))
    return {
        ALPHABET_PART: alphabet,
        BOUNDS_PART: bounds,
        IDS_PART: b"".join(keys),
        LETTERS_PART: letters,
        SUFFIXES_PART: order,
    }


cdef int append_codes(Buffer target, Letters text, const uint32_t* codes, size_t width) except -1:
    """Each is written at four bytes, of which the next overwrites the spare ones."""
    cdef uint8_t* room = extend(target, (text.length + 1) * width)
    cdef uint32_t end = 0
    cdef size_t i
    for i in range(text.length):
        memcpy(room + i * width, codes + letter_at(text, i), 4)
    memcpy(room + text.length * width, &end, 4)
    return 0


@cython.final
cdef class Corpus:
    """It never changes, so threads may share it. `part` gives a part by its name."""

    def __init__(self, part):
        cdef Blob alphabet = part(ALPHABET_PART)
        self.letters, self.bounds = part(LETTERS_PART), part(BOUNDS_PART)
        self.ids, self.suffixes = part(IDS_PART), part(SUFFIXES_PART)
        self.letter_count, self.alphabet = alphabet.size // 4, Buffer()
        self.width = code_width(self.letter_count)
        self.length, self.count = self.suffixes.size // 4, self.bounds.size // 8 - 1
        fitting = self.letters.size == self.length * self.width + tail_size(self.letter_count)
        if not fitting or self.suffixes.size % 4 or self.bounds.size < 16 or self.length >> START_BITS:
            self.bounds.fail(0, "the parts of a segment of texts do not fit each other")
        alphabet.copy(0, alphabet.size, extend(self.alphabet, alphabet.size))
        cdef const uint32_t* points = <uint32_t*>self.alphabet.data
        cdef size_t i
        for i in range(self.letter_count):
            if points[i] > LAST_CODE_POINT or (i and points[i] <= points[i - 1]):
                alphabet.fail(4 * i, "an alphabet is not code points in order")

    def key(self, size_t number):
        cdef uint32_t[4] bounds
        self.bounds.copy(8 * number, 16, bounds)
        return self.ids.read(bounds[1], <uint32_t>(bounds[3] - bounds[1]))

    def text(self, size_t number, slice part=None):
        cdef Bounds bounds
        self.find_bounds(number, &bounds)
        cdef Buffer scratch = Buffer()
        cdef Letters codes
        cdef const uint32_t* points = <uint32_t*>self.alphabet.data
        cdef uint32_t highest = 0
        cdef size_t i
        start, stop, _ = (part or slice(None)).indices(bounds.end - bounds.start)
        self.fetch(bounds.start + start, bounds.start + max(start, stop), scratch, &codes)
        for i in range(codes.length):
            highest = max(highest, <uint32_t>(letter_at(codes, i) - 1))
        if codes.length and highest >= self.letter_count:
            self.letters.fail(bounds.start * self.width, "a text has a code that its alphabet lacks")
        text = PyUnicode_New(codes.length, points[highest] if codes.length else 0)
        cdef int kind = PyUnicode_KIND(text)
        cdef void* data = PyUnicode_DATA(text)
        for i in range(codes.length):
            PyUnicode_WRITE(kind, data, i, points[letter_at(codes, i) - 1])
        return text

    def entries(self, size_t number):
        """Those of the segment that a text stands for. All are deleted with it."""
        cdef Bounds text
        self.find_bounds(number, &text)
        return range(first_entry(number, text.start), first_entry(number + 1, text.end + 1))

    def live(self, Buffer deletions):
        """The numbers of the texts that are not deleted."""
        cdef Bounds text
        cdef size_t number
        numbers = []
        for number in range(self.count):
            self.find_bounds(number, &text)
            if not is_deleted(&text, deletions):
                numbers.append(number)
        return numbers

    cdef uint32_t code_of(self, uint32_t letter) noexcept nogil:
        """All the letters that the texts lack have the code after the last."""
        cdef const uint32_t* points = <uint32_t*>self.alphabet.data
        cdef size_t middle, low = 0, high = self.letter_count
        while low < high:
            middle = (low + high) // 2
            if points[middle] == letter:
                return middle + 1
            low, high = (middle + 1, high) if points[middle] < letter else (low, middle)
        return self.letter_count + 1

    cdef int find_bounds(self, size_t number, Bounds* text) except -1 nogil:
        cdef uint32_t[3] bounds
        self.bounds.copy(8 * number, 12, bounds)
        if not bounds[0] < bounds[2] <= self.length:
            self.bounds.fail(8 * number, "the bounds of a text are out of order")
        text[0] = Bounds(number, bounds[0], bounds[2] - 1)
        return 0

    cdef int find_bounds_at(self, size_t position, Bounds* text) except -1 nogil:
        cdef size_t middle, low = 0, high = self.count
        cdef uint32_t start = 0
        while high - low > 1:
            middle = (low + high) // 2
            self.bounds.copy(8 * middle, 4, &start)
            low, high = (middle, high) if start <= position else (low, middle)
        self.find_bounds(low, text)
        if not text.start <= position <= text.end:
            self.bounds.fail(8 * low, "the bounds of the texts leave a gap")
        return 0

    cdef int fetch(self, size_t start, size_t stop, Buffer scratch, Letters* codes) except -1 nogil:
        codes.width, codes.length = self.width, stop - start
        codes.data = span(self.letters, start * self.width, codes.length * self.width, scratch)
        return 0
