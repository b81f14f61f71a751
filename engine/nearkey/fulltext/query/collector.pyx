"""The best documents so far."""

cimport cython
from cpython.ref cimport PyObject

from nearkey.buffer cimport extend
from nearkey.fulltext.segment.tables cimport item_of


cdef inline bint is_worse(const Candidate* left, const Candidate* right) noexcept nogil:
    """Of two equal scores, the document that was put first wins."""
    if left.score != right.score:
        return left.score < right.score
    return left.segment > right.segment if left.segment != right.segment else left.document > right.document


@cython.final
cdef class TopCollector:
    """Keeps the best `capacity` of the documents that it is given, in any order.

    Its threshold takes them to come in the order of their arrival. If `unordered` it does not, and a document
    may also come again, at the cost of a look at all that are kept. `boosts` has `factors` for each segment.
    """

    def __cinit__(self, size_t capacity, list boosts=None):
        self.heap = Buffer.__new__(Buffer)
        self.capacity, self.boosts = max(capacity, <size_t>1), boosts

    cdef void enter(self, uint32_t segment) noexcept nogil:
        cdef PyObject* factors
        self.segment = segment
        if self.boosts is not None:
            factors = item_of(self.boosts, segment)
            self.factors = <double*>(<Buffer>factors).data
        set_threshold(self)

    cdef bint may_lead(self, int64_t ceiling, uint32_t document) noexcept nogil:
        """Whether this document or a later one of the segment could be kept, if none scores more."""
        cdef Candidate candidate = Candidate(ceiling, self.segment, document)
        if self.count < self.capacity or self.factors or self.satisfied_by_any:
            return ceiling > self.threshold
        return is_worse(<Candidate*>self.heap.data, &candidate)

    cdef int add(self, int64_t score, uint32_t document) except -1 nogil:
        cdef Candidate candidate = Candidate(score, self.segment, document)
        cdef Candidate* heap = <Candidate*>self.heap.data
        cdef size_t place
        if self.factors:
            candidate.score *= self.factors[1 + <size_t>document]
        if self.count == self.capacity and not is_worse(heap, &candidate):
            return 0
        for place in range(self.count if self.unordered else 0):
            if heap[place].document == document and heap[place].segment == self.segment:
                if heap[place].score < candidate.score:
                    self.sink(place, candidate)
                break
        else:
            if self.count == self.capacity:
                self.sink(0, candidate)
            else:
                place = self.count
                heap = <Candidate*>extend(self.heap, sizeof(Candidate)) - place
                while place and is_worse(&candidate, heap + (place - 1) // 2):
                    heap[place] = heap[(place - 1) // 2]
                    place = (place - 1) // 2
                heap[place] = candidate
                self.count += 1
        set_threshold(self)
        return 0

    cdef void sink(self, size_t place, Candidate candidate) noexcept nogil:
        """Put a candidate in the place of one that is no better."""
        cdef Candidate* heap = <Candidate*>self.heap.data
        cdef size_t child = 2 * place + 1
        while child < self.count:
            child += child + 1 < self.count and is_worse(heap + child + 1, heap + child)
            if not is_worse(heap + child, &candidate):
                break
            heap[place] = heap[child]
            place, child = child, 2 * child + 1
        heap[place] = candidate

    cdef Candidate pop(self) noexcept nogil:
        """Give up the worst."""
        cdef Candidate worst = (<Candidate*>self.heap.data)[0]
        self.count -= 1
        self.heap.size -= sizeof(Candidate)
        self.sink(0, (<Candidate*>self.heap.data)[self.count])
        return worst

    def drain(self, size_t offset=0):
        """Give up all but the best `offset`, best first: each one's score in units, segment and ordinal."""
        cdef list found = []
        while self.count > offset:
            worst = self.pop()
            found.append((worst.score, worst.segment, worst.document))
        found.reverse()
        return found


cdef inline void set_threshold(TopCollector collector) noexcept nogil:
    cdef double worst, most = 4e18
    if collector.count < collector.capacity:
        return
    worst = (<Candidate*>collector.heap.data).score
    if collector.satisfied_by_any:
        collector.threshold = <int64_t>most
    elif collector.factors == NULL:
        collector.threshold = <int64_t>worst - collector.unordered
    elif worst <= 0:
        collector.threshold = 0
    else:
        worst = worst / collector.factors[0] * (1 - 1e-12) if collector.factors[0] > 0 else most
        collector.threshold = max(<int64_t>min(worst, most) - 1, 0)
