"""A posting's impact: BM25's saturation in 256ths, with k1 = 1, b = 3/4 and its segment's mean lengths."""

cimport cython
from nearkey_formats.postings cimport NO_IMPACT

from nearkey.buffer cimport append_u32


cdef enum:
    COUNTLESS = 1 << 16  # occurrences, beyond which the products could overflow
    UNIT = 1 << 12


@cython.final
cdef class Impacts:
    """Only integers are used, so every machine writes the same."""

    def __cinit__(self, uint64_t documents, summary):
        self.documents, self.words, self.totals = documents, max(summary.words, 1), Buffer()
        for words, holders in summary.totals:
            append_u32(self.totals, max(words, 1))
            append_u32(self.totals, holders)

    cdef uint8_t of(self, uint8_t length, uint64_t frequency, const Run* runs, size_t count) noexcept nogil:
        """It bounds both ways of scoring: by the document's length code, and by those of the fields."""
        cdef uint64_t words = self.words, normalised = 0
        cdef const uint32_t* total
        cdef uint8_t impact
        cdef size_t index
        if self.totals.size and (frequency >= COUNTLESS or length == 1):
            return NO_IMPACT
        impact = self.known[frequency][length] if frequency < COMMON_FREQUENCIES else 0
        if not impact:
            impact = 1024 * frequency * words // (
                4 * frequency * words + words + 3 * self.documents * coded_length(length)
            )
            if frequency < COMMON_FREQUENCIES:
                self.known[frequency][length] = impact
        for index in range(count if self.totals.size > 8 else 0):
            if runs[index].length == 1:  # a search may prefer a whole field
                return NO_IMPACT
            total = <uint32_t*>self.totals.data + 2 * <size_t>runs[index].field
            normalised += 1 + <uint64_t>4 * UNIT * runs[index].frequency * total[0] // (
                total[0] + <uint64_t>3 * total[1] * coded_length(runs[index].length)
            )
        return max(impact, <uint8_t>(256 * normalised // (normalised + UNIT)))
