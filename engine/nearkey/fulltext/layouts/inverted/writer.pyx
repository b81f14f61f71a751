"""Inversion in memory: a counting sort of all occurrences by term, then one list after another."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from nearkey_formats.collection cimport MAX_SEGMENT_DOCUMENTS, MIXED_FORMS, ORDINAL_BITS

from nearkey.buffer cimport Buffer, append_varint, extend, prefetch, reserve
from nearkey.fulltext.segment.tables cimport TableWriter, is_full
from nearkey.fulltext.segment.tokens cimport Stretch, Tokens
from nearkey.fulltext.segment.vocabulary cimport Vocabulary
from nearkey.fulltext.text.strings cimport string_at, string_length
from nearkey.postings.blocks cimport Location, PostingWriter, Run
from nearkey.postings.impacts cimport Impacts


cdef enum:
    AHEAD = 12  # words between fetching an occurrence's place and storing it


cdef struct Occurrence:
    uint32_t document  # with the form of its spelling above
    uint32_t position


def write_postings(
    Tokens tokens not None, Vocabulary vocabulary not None, summary, positions, TableWriter terms
):
    cdef Inverter inverter = Inverter(tokens, vocabulary, summary, positions, terms)
    cdef uint32_t rank = 0
    with nogil:
        inverter.count()
        inverter.distribute()
    while rank < vocabulary.terms.count:
        with nogil:
            while rank < vocabulary.terms.count and not is_full(terms):
                inverter.write_term(rank)
                rank += 1
        terms.flush()


@cython.final
cdef class Inverter:
    cdef Tokens tokens
    cdef Vocabulary vocabulary
    cdef TableWriter terms
    cdef PostingWriter writer
    cdef Impacts impacts
    cdef Buffer ends  # for each term, where its occurrences end once they are distributed
    cdef Buffer occurrences
    cdef Buffer fields  # for each occurrence, 256 times its field and that field's length code
    cdef Buffer runs

    def __cinit__(
        self, Tokens tokens, Vocabulary vocabulary, summary, bint positions, TableWriter terms not None
    ):
        self.tokens, self.vocabulary, self.terms = tokens, vocabulary, terms
        self.writer = PostingWriter(terms.payload, tokens.fields.count, positions)
        self.impacts = Impacts(tokens.documents, summary)
        self.ends, self.occurrences, self.fields, self.runs = Buffer(), Buffer(), Buffer(), Buffer()

    cdef int count(self) except -1 nogil:
        cdef const uint32_t* numbers = <uint32_t*>self.tokens.numbers.data
        cdef const uint32_t* ranks = <uint32_t*>self.vocabulary.ranks.data
        cdef uint32_t total = 0, share
        cdef size_t index
        self.ends.fill(4 * <size_t>self.vocabulary.terms.count, 0)
        cdef uint32_t* ends = <uint32_t*>self.ends.data
        for index in range(self.tokens.numbers.size // 4):
            ends[ranks[numbers[index]]] += 1
        for index in range(self.vocabulary.terms.count):
            share = ends[index]
            ends[index] = total
            total += share
        return 0

    cdef int distribute(self) except -1 nogil:
        cdef size_t count = self.tokens.numbers.size // 4, number, index, place
        cdef bint has_fields = self.tokens.fields.count > 1
        cdef const uint32_t* numbers = <uint32_t*>self.tokens.numbers.data
        cdef const uint32_t* ranks = <uint32_t*>self.vocabulary.ranks.data
        cdef const uint8_t* forms = self.vocabulary.forms.data
        cdef uint32_t* ends = <uint32_t*>self.ends.data
        cdef Occurrence* occurrences = <Occurrence*>reserve(self.occurrences, count * sizeof(Occurrence))
        cdef uint32_t* fields = <uint32_t*>reserve(self.fields, 4 * count * has_fields)
        cdef Stretch stretch
        for number in range(self.tokens.stretches.size // sizeof(Stretch)):
            stretch = (<Stretch*>self.tokens.stretches.data)[number]
            for index in range(stretch.start, stretch.start + stretch.count):
                if index + 2 * AHEAD < count:
                    prefetch(ends + ranks[numbers[index + 2 * AHEAD]])
                    prefetch(occurrences + ends[ranks[numbers[index + AHEAD]]])
                place = ends[ranks[numbers[index]]]
                ends[ranks[numbers[index]]] = place + 1
                occurrences[place] = Occurrence(
                    <uint32_t>forms[numbers[index]] << ORDINAL_BITS | stretch.document,
                    stretch.position + index - stretch.start,
                )
                if has_fields:
                    fields[place] = stretch.field << 8 | stretch.length
        return 0

    cdef int write_term(self, uint32_t rank) except -1 nogil:
        cdef size_t start = (<uint32_t*>self.ends.data)[rank - 1] if rank else 0
        cdef size_t end = (<uint32_t*>self.ends.data)[rank]
        cdef uint32_t term = (<uint32_t*>self.vocabulary.term_order.data)[rank]
        cdef Location location
        while start < end:
            start = self.write_posting(start, end)
        self.writer.finish(&location)
        return self.terms.add(
            string_at(self.vocabulary.terms, term), string_length(self.vocabulary.terms, term), &location
        )

    cdef inline Py_ssize_t write_posting(self, size_t at, size_t end) except -1 nogil:
        """Take the occurrences in one document, and give the end of those."""
        cdef const Occurrence* occurrences = <Occurrence*>self.occurrences.data
        cdef uint32_t first = occurrences[at].document, document = first & MAX_SEGMENT_DOCUMENTS
        cdef uint32_t differences = 0, frequency = 0, following = 0, field = 0, latest = 0
        cdef Run* run = NULL
        self.runs.size = 0
        while at < end and occurrences[at].document & MAX_SEGMENT_DOCUMENTS == document:
            if self.writer.shape.fields > 1:
                field = (<uint32_t*>self.fields.data)[at]
            if run == NULL or field != latest:
                run, following, latest = <Run*>extend(self.runs, sizeof(Run)), 0, field
                run[0] = Run(field >> 8, 0, <uint8_t>field)
            if occurrences[at].position >= following:  # or else it is an alias twice at one position
                if self.writer.shape.positions:
                    append_varint(self.writer.positions, occurrences[at].position - following)
                following = occurrences[at].position + 1
                differences |= occurrences[at].document ^ first
                run.frequency += 1
                frequency += 1
            at += 1
        cdef size_t count = self.runs.size // sizeof(Run)
        run = <Run*>self.runs.data
        cdef uint8_t impact = self.impacts.of(self.tokens.lengths.data[document], frequency, run, count)
        self.writer.add(
            document, impact, frequency, MIXED_FORMS if differences else first >> ORDINAL_BITS, run, count
        )
        return at
