"""Comparing stored documents with a query as vectors, and gathering like documents into clusters."""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset
from nearkey_formats.collection cimport ALIAS_MARK

from nearkey.buffer cimport Buffer, append, append_u32, extend
from nearkey.fulltext.layouts.filters.judging cimport Judge
from nearkey.fulltext.layouts.filters.lists cimport Incidence, Lists, words_of
from nearkey.fulltext.layouts.vectors.measures cimport likeness, measure_named
from nearkey.fulltext.segment.scanner cimport (
    Occurrence,
    Scanner,
    first_occurrence,
    next_occurrence,
    occurrence_at,
    occurrence_count,
    presence_of,
)
from nearkey.fulltext.segment.tokens cimport Stretch
from nearkey.fulltext.text.strings cimport StringTable, intern_bytes, string_at, string_length
from nearkey.postings.blocks cimport field_at

from nearkey.fulltext.query.plan import SCORE_UNIT
from nearkey_formats.documents import decode_text
from nearkey_formats.fields import DecodeError

cdef double WHOLE = 1 / SCORE_UNIT


cdef enum:
    UNIT_LENGTH = 1024  # of a document's vector in integers
    LONGEST_LIST = 128  # a term that more clusters have tells too little to be worth its time
    MOST_OVERFILL = 3  # times the mean size of a cluster


cdef inline double* doubles(Buffer buffer, size_t count) except NULL:
    """The buffer's numbers, with zeros added until there are enough."""
    cdef size_t missing = 8 * count - min(buffer.size, 8 * count)
    memset(extend(buffer, missing), 0, missing)
    return <double*>buffer.data


cdef double weighted_frequency(Scanner scanner, uint32_t term, const double* weights) noexcept:
    cdef const Occurrence* occurrence = first_occurrence(scanner, term)
    cdef double total = 0
    while occurrence:
        total += weights[field_at(occurrence.place)]
        occurrence = next_occurrence(scanner, occurrence)
    return total


@cython.final
cdef class WordJudge(Judge):
    """A term weighs its occurrences, each as its field does, times `rarity(term)`.

    If there is a `condition`, which shares the scanner, just the documents that meet it score.
    """

    cdef Judge condition
    cdef object rarity
    cdef Buffer query, weights
    cdef double square
    cdef int measure

    def __cinit__(
        self, Scanner scanner not None, dict query not None, rarity, snapshot, list weights not None, measure,
        Judge condition,
    ):
        if scanner.snapshot is not snapshot:
            scanner.snapshot, scanner.rarities.size = snapshot, 0
        self.scanner, self.rarity, self.condition = scanner, rarity, condition
        self.measure, self.query, self.weights = measure_named(measure), Buffer(), Buffer()
        cdef double weight
        cdef size_t number
        for weight in weights:
            append(self.weights, &weight, 8)
        for term, weight in query.items():
            number = scanner.number(term)
            doubles(self.query, number + 1)[number] = weight
            self.square += weight * weight

    cpdef int64_t score(self, uint32_t ordinal, bytes key, bytes record) except -1:
        cdef Scanner scanner = self.scanner
        if self.condition is None:
            scanner.read(key, record)
        elif not self.condition.score(ordinal, key, record):
            return 0
        if scanner.tokens.fields.count > self.weights.size // 8:
            raise DecodeError("a stored document has a field that its segment does not name")
        cdef double* rarities = doubles(scanner.rarities, scanner.terms.count)
        cdef double weight, product = 0, square = 0
        cdef uint32_t index, term
        for index in range(occurrence_count(scanner)):
            term = occurrence_at(scanner, index).term
            if presence_of(scanner, term).first == index and string_at(scanner.terms, term)[0] != ALIAS_MARK:
                if rarities[term] == 0:
                    rarities[term] = self.rarity(decode_text(scanner.terms.get(term)))
                weight = weighted_frequency(scanner, term, <double*>self.weights.data) * rarities[term]
                square += weight * weight
                if term < self.query.size // 8:
                    product += weight * (<double*>self.query.data)[term]
        return max(likeness(self.measure, product, self.square, square), self.condition is not None)


cdef struct Gram:
    double sum  # of its shares of the documents' grams
    double query  # its share of the query's
    uint64_t count  # in the current document


@cython.final
cdef class GramJudge(Judge):
    """A gram weighs its share of a document's grams, less its mean share in all (Pearce and Nicholas).

    The text is a value's folded words, with one space around each. `learn` all documents, then `aim`.
    """

    cdef StringTable table
    cdef Buffer grams, present, text, letters
    cdef size_t size, total, documents
    cdef double mean_square, query_mean, query_square
    cdef int measure

    def __cinit__(self, Scanner scanner not None, size_t size):
        self.scanner, self.size, self.table = scanner, size, StringTable()
        self.grams, self.present, self.text, self.letters = Buffer(), Buffer(), Buffer(), Buffer()

    cdef inline Gram* gram(self, size_t index) noexcept:
        return <Gram*>self.grams.data + words_of(self.present)[index]

    cdef int count(self, bytes record) except -1:
        """List a record's distinct grams in `present`, and count each and all of them."""
        cdef size_t index, number, start = 0
        cdef uint32_t term, words
        cdef StringTable terms = self.scanner.terms
        for index in range(self.present.size // 4):
            self.gram(index).count = 0
        self.present.size = self.total = 0
        self.scanner.read(b"", record)
        for number in range(self.scanner.tokens.stretches.size // sizeof(Stretch)):
            words = (<Stretch*>self.scanner.tokens.stretches.data)[number].count
            self.text.size = 0
            append(self.text, b" ", 1)
            for index in range(start, start + words):
                term = occurrence_at(self.scanner, index).term
                append(self.text, string_at(terms, term), string_length(terms, term))
                append(self.text, b" ", 1)
            self.count_text()
            start += words
        return 0

    cdef int count_text(self) except -1:
        self.letters.size = 0
        cdef uint32_t* letters = <uint32_t*>extend(self.letters, 4 * (self.text.size + 1))
        cdef const uint8_t* text = self.text.data
        cdef size_t index, number, count = 0
        for index in range(self.text.size):
            letters[count] = index
            count += text[index] & 0xC0 != 0x80
        letters[count] = self.text.size
        cdef size_t size = min(self.size, count)
        for index in range(count - size + 1):
            number = intern_bytes(self.table, text + letters[index], letters[index + size] - letters[index])
            if number * sizeof(Gram) == self.grams.size:
                memset(extend(self.grams, sizeof(Gram)), 0, sizeof(Gram))
            if (<Gram*>self.grams.data)[number].count == 0:
                append_u32(self.present, number)
            (<Gram*>self.grams.data)[number].count += 1
        self.total += count - size + 1
        return 0

    def learn(self, bytes record not None):
        cdef size_t index
        self.count(record)
        self.documents += self.total > 0
        for index in range(self.present.size // 4):
            self.gram(index).sum += <double>self.gram(index).count / self.total

    def aim(self, bytes record not None, measure):
        """Take a record as the query, and say whether it has any grams."""
        cdef Gram* gram
        cdef size_t index
        self.measure = measure_named(measure)
        self.count(record)
        self.mean_square = self.query_mean = self.query_square = 0
        for index in range(self.table.count):
            gram = <Gram*>self.grams.data + index
            gram.query = <double>gram.count / max(self.total, <size_t>1)
            self.mean_square += self.mean_of(gram) * self.mean_of(gram)
            self.query_mean += gram.query * self.mean_of(gram)
            self.query_square += (gram.query - self.mean_of(gram)) * (gram.query - self.mean_of(gram))
        return self.total > 0

    cdef inline double mean_of(self, const Gram* gram) noexcept:
        return gram.sum / max(self.documents, <size_t>1)

    cpdef int64_t score(self, uint32_t ordinal, bytes key, bytes record) except -1:
        """The grams that a document lacks enter through the sums over all grams."""
        cdef double share, square = 0, with_query = 0, with_sums = 0, noise = 1e-12 * self.mean_square
        cdef size_t index
        self.count(record)
        if self.total == 0:
            return 0
        for index in range(self.present.size // 4):
            share = self.gram(index).count
            square += share * share
            with_query += share * self.gram(index).query
            with_sums += share * self.gram(index).sum
        cdef double with_mean = with_sums / self.total / max(self.documents, <size_t>1)
        cdef double product = with_query / self.total - with_mean - self.query_mean + self.mean_square
        square = square / self.total / self.total - 2 * with_mean + self.mean_square
        if min(square, self.query_square) <= noise:  # the mean itself has no direction
            return <int64_t>WHOLE if max(square, self.query_square) <= noise else 0
        return likeness(self.measure, product, self.query_square, square)


cdef inline uint64_t sixteenths(uint64_t number) noexcept nogil:
    """Sixteen times the binary logarithm, straight between the powers of two."""
    cdef uint64_t power = 0
    while number >> power > 1:
        power += 1
    return 16 * power + (number << 4 >> power) - 16


@cython.final
cdef class Clustering:
    """Spherical k-means over a segment's vectors, in integers, so that any machine finds the same."""

    cdef Incidence incidence
    cdef uint32_t count
    cdef Buffer weights  # for each entry of the matrix
    cdef Buffer clusters  # of each document; `count` for none
    cdef readonly Buffer order, starts  # the documents by cluster, and where each cluster's begin
    cdef Buffer lengths  # of each cluster's sum of vectors
    cdef Lists sums

    def __cinit__(self, Incidence incidence not None, uint32_t count):
        """Evenly spaced documents are the first centroids."""
        self.incidence, self.count = incidence, max(min(count, incidence.documents), 1U)
        self.weights, self.clusters, self.lengths = Buffer(), Buffer(), Buffer()
        self.order, self.starts = Buffer(), Buffer()
        cdef uint64_t document, cluster
        extend(self.weights, incidence.ranks.size)
        for document in range(incidence.documents):
            self.weigh(document)
            append_u32(self.clusters, self.count)
        for cluster in range(self.count):
            words_of(self.clusters)[cluster * incidence.documents // self.count] = cluster
        self.add_up()

    cdef void weigh(self, uint32_t document) noexcept nogil:
        cdef const uint32_t* starts = words_of(self.incidence.starts)
        cdef uint32_t* weights = words_of(self.weights)
        cdef uint64_t entry, holders, square = 0, most = sixteenths(2 * self.incidence.documents + 2) + 1
        for entry in range(starts[document], starts[document + 1]):
            holders = words_of(self.incidence.counts)[words_of(self.incidence.ranks)[entry]]
            weights[entry] = most - sixteenths(2 * holders + 1)
            weights[entry] *= min(words_of(self.incidence.frequencies)[entry], 1U << 16)
            square += <uint64_t>weights[entry] * weights[entry]
        cdef uint64_t length = <uint64_t>sqrt(square)
        for entry in range(starts[document], starts[document + 1]):
            weights[entry] = <uint64_t>weights[entry] * UNIT_LENGTH // length

    cdef int add_up(self) except -1:
        """Sort the documents by cluster, and sum each cluster's vectors."""
        cdef uint32_t document, cluster, index, rank, weight
        self.starts.fill(4 * (self.count + 3ULL), 0)
        self.order.fill(self.clusters.size, 0)
        self.lengths.fill(8 * <size_t>self.count, 0)
        self.sums = None
        self.sums = Lists(self.incidence, self.count, True)
        cdef uint32_t* starts = words_of(self.starts)
        cdef uint64_t* lengths = <uint64_t*>self.lengths.data
        with nogil:
            for document in range(self.incidence.documents):
                starts[words_of(self.clusters)[document] + 2] += 1
            for cluster in range(self.count + 1):
                starts[cluster + 2] += starts[cluster + 1]
            for document in range(self.incidence.documents):
                cluster = words_of(self.clusters)[document]
                words_of(self.order)[starts[cluster + 1]] = document
                starts[cluster + 1] += 1
            self.starts.size = 4 * (self.count + 1ULL)
            for cluster in range(self.count):
                for index in range(starts[cluster], starts[cluster + 1]):
                    self.sums.add(cluster, words_of(self.order)[index], words_of(self.weights))
            for rank in range(self.incidence.terms):
                for index in range(words_of(self.sums.starts)[rank], words_of(self.sums.ends)[rank]):
                    weight = words_of(self.sums.weights)[index]
                    lengths[words_of(self.sums.numbers)[index]] += <uint64_t>weight * weight
            for cluster in range(self.count):
                lengths[cluster] = <uint64_t>sqrt(lengths[cluster]) + 1
        return 0

    def step(self):
        """Move each document to the nearest centroid that has room, not counting its own part in any."""
        cdef Buffer products = Buffer(), touched = Buffer(), sizes = Buffer()
        cdef uint32_t document, cluster, room = MOST_OVERFILL * (self.incidence.documents // self.count + 1)
        products.fill(8 * <size_t>self.count, 0)
        sizes.fill(4 * <size_t>self.count, 0)
        extend(touched, 4 * (self.count + 1ULL))
        with nogil:
            for document in range(self.incidence.documents):
                cluster = self.nearest(
                    document, <uint64_t*>products.data, words_of(touched), words_of(sizes), room
                )
                words_of(self.clusters)[document] = cluster
                words_of(sizes)[cluster] += 1
        self.add_up()

    cdef uint32_t nearest(
        self, uint32_t document, uint64_t* products, uint32_t* touched, const uint32_t* sizes, uint32_t room
    ) noexcept nogil:
        cdef const uint32_t* starts = words_of(self.incidence.starts)
        cdef const uint32_t* numbers = words_of(self.sums.numbers)
        cdef const uint32_t* sums = words_of(self.sums.weights)
        cdef uint32_t entry, index, start, end, cluster, count = 0, own = words_of(self.clusters)[document]
        cdef uint32_t best = own if own < self.count else document % self.count
        cdef const uint64_t* lengths = <uint64_t*>self.lengths.data
        cdef uint64_t weight, product, greatest = 0, length = 1
        for entry in range(starts[document], starts[document + 1]):
            start = words_of(self.sums.starts)[words_of(self.incidence.ranks)[entry]]
            end = words_of(self.sums.ends)[words_of(self.incidence.ranks)[entry]]
            weight = words_of(self.weights)[entry]
            for index in range(start, end if end - start <= LONGEST_LIST else start):
                cluster = numbers[index]
                product = weight * (sums[index] - (weight if cluster == own else 0))
                touched[count] = cluster
                count += product != 0 and products[cluster] == 0
                products[cluster] += product
        for index in range(count):
            cluster = touched[index]
            product, products[cluster] = products[cluster], 0
            if product * length > greatest * lengths[cluster] and sizes[cluster] < room:
                best, greatest, length = cluster, product, lengths[cluster]
        return best

    def centroids(self):
        """Each term's weight in each centroid of length 255, where that is at least 1. Ends all steps."""
        cdef uint32_t* numbers = words_of(self.sums.numbers)
        cdef uint32_t* weights = words_of(self.sums.weights)
        cdef uint32_t rank, index, kept
        cdef uint64_t weight
        for rank in range(self.incidence.terms):
            kept = words_of(self.sums.starts)[rank]
            for index in range(words_of(self.sums.starts)[rank], words_of(self.sums.ends)[rank]):
                weight = 255ULL * weights[index] // (<uint64_t*>self.lengths.data)[numbers[index]]
                numbers[kept], weights[kept] = numbers[index], weight
                kept += weight > 0
            words_of(self.sums.ends)[rank] = kept
        return self.sums.encode()
