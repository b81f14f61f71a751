"""A draft's words as numbers, with their documents, fields and positions. Layouts are built from these."""

cimport cython
from libc.stdlib cimport qsort
from nearkey_formats.collection cimport MAX_FIELD_BYTES, VALUE_GAP
from nearkey_formats.documents cimport TAG_LIST, TAG_MAP

from nearkey.buffer cimport append, append_u64, extend, prefetch, reader_of, reserve
from nearkey.containers.documents cimport Item, read_item, read_text
from nearkey.fulltext.segment.draft cimport Draft, Entry, entry_at
from nearkey.fulltext.text.strings cimport Key, first_slot, intern_bytes, key_of, number_of
from nearkey.fulltext.text.words cimport Word, next_word

from nearkey_formats.collection import TEXT_FIELD

cdef bytes TEXT_PATH = TEXT_FIELD.encode()
cdef const char* text_path = TEXT_PATH
cdef size_t text_path_length = len(TEXT_PATH)


cdef enum:
    BATCH = 32  # words whose slots are fetched together


cdef struct FieldEnd:
    uint32_t document  # the last that had the field, plus one
    uint32_t position


cdef int compare_stretches(const void* first, const void* second) noexcept nogil:
    cdef const Stretch* left = <const Stretch*>first
    cdef const Stretch* right = <const Stretch*>second
    if left.field != right.field:
        return -1 if left.field < right.field else 1
    return -1 if left.start < right.start else 1


cdef inline uint8_t length_code(size_t length) noexcept nogil:
    cdef size_t shift = 0
    while length >> shift >= 32:
        shift += 1
    return min(16 * shift + (length >> shift), <size_t>255)


@cython.final
cdef class Tokens:
    def __cinit__(self, Draft draft not None):
        self.spellings, self.fields = StringTable(), StringTable()
        self.numbers, self.stretches, self.lengths = Buffer(), Buffer(), Buffer()
        self.path, self.lowered, self.field_ends = Buffer(), Buffer(), Buffer()
        cdef const Entry* entry
        with nogil:
            while self.documents < draft.live:
                entry = entry_at(draft, self.documents)
                self.read_document(draft.records.data + entry.start, entry.end - entry.start)
                self.documents += 1
        self.lowered.release()

    @property
    def words(self):
        return self.numbers.size // 4

    def field_names(self):
        return [self.fields.get(number) for number in range(self.fields.count)]

    cdef int read_document(self, const uint8_t* record, size_t length) except -1 nogil:
        cdef size_t first = self.stretches.size, start = self.numbers.size
        cdef Reader reader = reader_of(record, length)
        self.path.size = 0
        self.read_value(&reader, 0)
        extend(self.lengths, 1)[0] = length_code((self.numbers.size - start) // 4)
        cdef size_t count = (self.stretches.size - first) // sizeof(Stretch)
        if count > 1:
            qsort(self.stretches.data + first, count, sizeof(Stretch), compare_stretches)
        return 0

    cdef int read_value(self, Reader* reader, int depth) except -1 nogil:
        """Read a value whose field is `path`. The members of a list share their list's field."""
        cdef size_t outer = self.path.size
        cdef Item item, key
        read_item(reader, depth, &item)
        if item.text:
            if depth == 0:
                append(self.path, text_path, text_path_length)
            return self.read_words(item.text, item.size)
        for _ in range(item.size if item.tag >= TAG_LIST else 0):
            if item.tag == TAG_MAP:
                read_text(reader, &key)
                append(self.path, b".", depth > 0)
                append(self.path, key.text, min(key.size, <size_t>MAX_FIELD_BYTES))
                self.path.size = min(self.path.size, <size_t>MAX_FIELD_BYTES)
            self.read_value(reader, depth + 1)
            self.path.size = outer
        return 0

    cdef int read_words(self, const uint8_t* text, size_t length) except -1 nogil:
        cdef uint8_t* lowered = reserve(self.lowered, length)
        cdef const uint8_t* at = lowered
        cdef size_t index, count = BATCH, start = self.numbers.size // 4
        cdef uint32_t* numbers
        cdef Key keys[BATCH]
        cdef Word word
        for index in range(length):
            lowered[index] = text[index] | (<uint8_t>(text[index] - ord("A")) < 26) << 5
        while count == BATCH:
            count = 0
            while count < BATCH and next_word(at, lowered + length, &word):
                keys[count] = key_of(self.spellings, word.start, word.end - word.start)
                prefetch(first_slot(self.spellings, keys + count))
                at = word.end
                count += 1
            numbers = <uint32_t*>extend(self.numbers, 4 * count)
            for index in range(count):
                numbers[index] = number_of(self.spellings, keys + index)
        return self.add_stretch(start) if self.numbers.size // 4 > start else 0

    cdef int add_stretch(self, uint32_t start) except -1 nogil:
        cdef uint32_t field = intern_bytes(self.fields, self.path.data, self.path.size)
        if field == self.field_ends.size // sizeof(FieldEnd):
            append_u64(self.field_ends, 0)
        cdef FieldEnd* end = <FieldEnd*>self.field_ends.data + field
        cdef uint32_t position = end.position + VALUE_GAP if end.document == self.documents + 1 else 0
        cdef Stretch stretch = Stretch(self.documents, field, position, start, self.numbers.size // 4 - start)
        end[0] = FieldEnd(self.documents + 1, position + stretch.count)
        return append(self.stretches, &stretch, sizeof(Stretch))
