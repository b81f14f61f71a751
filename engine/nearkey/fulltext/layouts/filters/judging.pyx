"""Judging stored documents: whether one matches a plan, what it scores, and a sweep over many."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memmove, memset

from nearkey.buffer cimport append, append_u32, append_u64, extend, load_u64, store_u64
from nearkey.containers.documents cimport append_text
from nearkey.fulltext.query.hits cimport Candidate, Leaders
from nearkey.fulltext.segment.tokens cimport Stretch
from nearkey.fulltext.segment.vocabulary cimport is_plain
from nearkey.fulltext.text.strings cimport compare_u64, intern_bytes, string_at, string_length
from nearkey.matching.patience cimport spend
from nearkey.pages.blob cimport Blob, Range
from nearkey.postings.bitmaps cimport Bitmap, next_member

from nearkey.fulltext.query import plan
from nearkey.fulltext.segment.draft import Draft
from nearkey_formats.documents import decode_text
from nearkey_formats.fields import DecodeError


cdef extern from "<string.h>" nogil:
    void* memmem(const void* text, size_t length, const void* sought, size_t sought_length)


cdef enum:
    WINDOW = 128  # frames that are requested together
    MANY_VARIANTS = 32  # are sought by the document's terms, and not one by one


@cython.final
cdef class Scanner:
    """Splits one record after another as the indexer did, and analyses each spelling once.

    `fields` are the stored names of a segment's fields, so that they get the same numbers here.
    """

    def __cinit__(self, analyzer, list fields not None):
        self.analyzer, self.stems = analyzer, bool(analyzer.language)
        self.tokens, self.terms = Tokens(Draft()), StringTable()
        self.term_of, self.presences, self.occurrences = Buffer(), Buffer(), Buffer()
        self.rarities, self.scratch = Buffer(), Buffer()
        cdef bytes name
        for name in fields:
            self.scratch.size = 0
            append(self.scratch, <const char*>name, len(name))
            intern_bytes(self.tokens.fields, self.scratch.data, self.scratch.size)
        self.tokens.field_ends.fill(8 * <size_t>self.tokens.fields.count, 0)

    @property
    def wear(self):
        """Grows with what it remembers, and with the documents that it has numbered."""
        return self.tokens.spellings.count + self.terms.count + self.tokens.documents // 1024

    cdef int number(self, str term) except -1:
        self.scratch.size = 0
        append_text(self.scratch, term)
        return self.intern(self.scratch.data, self.scratch.size)

    cdef int intern(self, const uint8_t* term, size_t length) except -1:
        cdef int number = intern_bytes(self.terms, term, length)
        if number * sizeof(Presence) == self.presences.size:
            memset(extend(self.presences, sizeof(Presence)), 0, sizeof(Presence))
        return number

    cdef int learn_spellings(self) except -1:
        cdef const uint8_t* spelling
        cdef uint32_t known, length, term
        for known in range(self.term_of.size // 4, self.tokens.spellings.count):
            spelling = string_at(self.tokens.spellings, known)
            length = string_length(self.tokens.spellings, known)
            if self.stems or not is_plain(spelling, length):
                term = self.number(self.analyzer.term(decode_text(spelling[:length])))
            else:
                term = self.intern(spelling, length)
            append_u32(self.term_of, term)
        return 0

    cdef int read(self, bytes record) except -1:
        """Make a record the current document, and chain the occurrences of each of its terms."""
        cdef Tokens tokens = self.tokens
        tokens.numbers.size = tokens.stretches.size = tokens.lengths.size = self.occurrences.size = 0
        tokens.read_document(record, len(record))
        tokens.documents += 1
        self.learn_spellings()
        extend(self.occurrences, tokens.numbers.size // 4 * sizeof(Occurrence))
        cdef Occurrence* found = occurrence_at(self, 0)
        cdef uint32_t number, index, term, count = 0
        cdef Presence* presence
        cdef Stretch stretch
        for number in range(tokens.stretches.size // sizeof(Stretch)):
            stretch = (<Stretch*>tokens.stretches.data)[number]
            for index in range(stretch.count):
                term = (<uint32_t*>self.term_of.data)[(<uint32_t*>tokens.numbers.data)[stretch.start + index]]
                found[count] = Occurrence(<uint64_t>stretch.field << 32 | stretch.position + index, term, 0)
                presence = presence_of(self, term)
                if presence.stamp == tokens.documents:
                    found[presence.last].following = count
                    presence.last = count
                else:
                    presence[0] = Presence(tokens.documents, count, count)
                count += 1
        return 0

    cdef double frequency(self, uint32_t term, const double* weights) noexcept:
        """The sum over fields of weight times occurrences; below zero if it is in no field that counts."""
        cdef const Occurrence* occurrence
        cdef size_t run = 0, field
        cdef double total = -1
        if presence_of(self, term).stamp != self.tokens.documents:
            return total
        occurrence = occurrence_at(self, presence_of(self, term).first)
        while True:
            run, field = run + 1, occurrence.place >> 32
            if not occurrence.following or occurrence_at(self, occurrence.following).place >> 32 != field:
                if weights[field] >= 0:
                    total = max(total, 0.0) + weights[field] * run
                run = 0
            if not occurrence.following:
                return total
            occurrence = occurrence_at(self, occurrence.following)


cdef class Judge:
    cpdef int64_t score(self, bytes record) except -1:
        """A document's score in whole units; zero if it does not match."""
        raise NotImplementedError


cdef tuple KINDS = (plan.Leaf, plan.Best, plan.Phrase, plan.Near, plan.Boolean)

cdef enum:
    LEAF
    BEST
    PHRASE
    NEAR
    BOOLEAN


cdef struct Step:  # a node of a plan; its children follow it
    int kind
    uint32_t end  # the step after its last descendant
    uint32_t term
    uint32_t weights  # where its fields' weights start
    uint32_t required  # so many of a Boolean's children come first, and then
    uint32_t optional
    int64_t width
    int64_t gap  # to the operand before it
    int64_t bonus
    double weight
    bint sorted  # a Best of many leaves, which are in the order of their terms


cdef int compare_terms(const void* first, const void* second) noexcept nogil:
    cdef uint32_t left = (<const Step*>first).term, right = (<const Step*>second).term
    return (left > right) - (left < right)


cdef void sort_variants(Step* steps, size_t best) noexcept:
    cdef size_t index, end = steps[best].end
    for index in range(best + 1, end):
        if steps[index].kind != LEAF:
            return
    qsort(steps + best + 1, end - best - 1, sizeof(Step), compare_terms)
    for index in range(best + 1, end):
        steps[index].end = index + 1
    steps[best].sorted = True


@cython.final
cdef class PlanJudge(Judge):
    """Runs a plan's `Program` on a document, and scores by BM25. `norms` are doubles, by length code."""

    cdef Buffer steps, weights, places, lowered
    cdef size_t fields, effort
    cdef list clues
    cdef bytes norms

    def __cinit__(self, Scanner scanner not None, program, bytes norms not None):
        self.scanner, self.norms, self.fields, self.clues = scanner, norms, program.fields, program.clues
        self.steps, self.weights, self.places, self.lowered = Buffer(), Buffer(), Buffer(), Buffer()
        cdef double weight
        cdef Step step
        step.sorted = False
        for weight in program.weights:
            append(self.weights, &weight, sizeof(double))
        for row in program.steps:
            node, step.end, step.weights, step.gap = row
            step.kind = KINDS.index(type(node))
            if step.kind == BOOLEAN:
                step.required, step.optional = len(node.required), len(node.optional)
            elif step.kind != NEAR:
                step.width = node.width
            if step.kind == LEAF or step.kind == PHRASE:
                step.weight, step.bonus = node.weight, node.bonus
            if step.kind == LEAF:
                step.term = scanner.number(node.term.text)
            append(self.steps, &step, sizeof(Step))
        cdef Step* steps = <Step*>self.steps.data
        cdef size_t index
        for index in range(self.steps.size // sizeof(Step)):
            if steps[index].kind == BEST and steps[index].end - index > MANY_VARIANTS:
                sort_variants(steps, index)

    cpdef int64_t score(self, bytes record) except -1:
        if self.clues is not None and self.lacks_clues(record):
            return 0
        self.scanner.read(record)
        if self.scanner.tokens.fields.count > self.fields:
            raise DecodeError("a stored document has a field that its segment does not name")
        self.places.size = 0
        return self.score_of(<Step*>self.steps.data)

    cdef bint lacks_clues(self, bytes record) except -1:
        """Whether a plain search shows that a record need not be split into words."""
        cdef size_t index, length = len(record)
        cdef uint64_t seen = 0
        cdef bytes clue
        self.lowered.size = 0
        append(self.lowered, <const char*>record, length)
        cdef uint8_t* text = self.lowered.data
        memset(text + length, 0, 16)
        for index in range(0, length, 8):
            seen |= load_u64(text + index) & load_u64(text + index + 1)
            store_u64(text + index, load_u64(text + index) | 0x2020202020202020ULL)
        if seen & 0x8080808080808080ULL:  # beyond ASCII, which takes two such bytes, folding does more
            return False
        for clue in self.clues:
            if memmem(text, length, <const char*>clue, len(clue)):
                return False
        return True

    cdef inline int count_effort(self) except -1:
        """Of one leaf, which at most is every word of the document."""
        return spend(&self.effort, self.scanner.tokens.numbers.size // 4)

    cdef inline const Step* after(self, const Step* step) noexcept:
        return <Step*>self.steps.data + step.end

    cdef inline const double* weights_of(self, const Step* step) noexcept:
        return <double*>self.weights.data + step.weights

    cdef inline int64_t saturated(self, const Step* step, double frequency) noexcept:
        cdef double norm = (<const double*><const char*>self.norms)[self.scanner.tokens.lengths.data[0]]
        return step.bonus + 1 + <int64_t>(step.weight * (frequency / (frequency + norm)))

    cdef int64_t score_of(self, const Step* step) except -1:
        cdef const Step* child = step + 1
        cdef size_t index, start = self.places.size
        cdef double frequency = 0
        cdef int64_t total = 0
        if step.kind == LEAF:
            self.count_effort()
            frequency = self.scanner.frequency(step.term, self.weights_of(step))
            return self.saturated(step, frequency) if frequency >= 0 else 0
        if step.kind == BOOLEAN:
            return self.score_boolean(step)
        if step.sorted:
            return self.visit_variants(step, False)
        if step.kind != BEST:
            self.append_places(step)
            if self.places.size == start:
                return 0
        if step.kind == PHRASE:
            for index in range(start // 8, self.places.size // 8):
                frequency += max(self.weights_of(step)[(<uint64_t*>self.places.data)[index] >> 32], 0.0)
            self.places.size = start
            return self.saturated(step, frequency)
        self.places.size = start
        while child < self.after(step):
            total = max(total, self.score_of(child)) if step.kind == BEST else total + self.score_of(child)
            child = self.after(child)
        return total

    cdef int64_t visit_variants(self, const Step* best, bint for_places) except -1:
        """Append the places of the sorted leaves that the document has, or give their best score."""
        cdef const Step* leaf
        cdef size_t index, half, count
        cdef uint32_t term
        cdef int64_t score = 0
        for index in range(self.scanner.tokens.numbers.size // 4):
            term = occurrence_at(self.scanner, index).term
            if presence_of(self.scanner, term).first != index:
                continue
            leaf, count = best + 1, self.after(best) - best - 1
            while count:
                half = count // 2
                if leaf[half].term < term:
                    leaf, half = leaf + half + 1, count - half - 1
                count = half
            while leaf < self.after(best) and leaf.term == term:
                score = self.append_occurrences(leaf) if for_places else max(score, self.score_of(leaf))
                leaf += 1
        return score

    cdef int64_t score_boolean(self, const Step* step) except -1:
        cdef const Step* child = step + 1
        cdef int64_t score, total = 0
        cdef size_t index
        for index in range(step.required + step.optional):
            score = self.score_of(child)
            if score == 0 and index < step.required:
                return 0
            total, child = total + score, self.after(child)
        if total == 0 and step.optional:
            return 0
        while child < self.after(step):
            if self.score_of(child):
                return 0
            child = self.after(child)
        return max(total, 1)

    cdef int append_places(self, const Step* step) except -1:
        """Append, ascending, where an operand begins, or where the last operand of a whole chain does."""
        cdef const Step* child = step + 1
        cdef const Step* before = child
        cdef size_t middle, start = self.places.size
        cdef int64_t behind, ahead, offset = 0
        if step.kind == LEAF:
            return self.append_occurrences(step)
        if step.sorted:
            self.visit_variants(step, True)
        while not step.sorted and child < self.after(step):
            middle = self.places.size
            self.append_places(child)
            if offset and step.kind == PHRASE:
                keep_close(self.places, start, middle, False, offset, offset)
            elif offset and step.kind == NEAR:
                behind, ahead = child.gap + before.width, child.gap + child.width
                keep_close(self.places, start, middle, True, -behind, ahead)
            if step.kind != BEST and self.places.size == start:
                break
            before, child, offset = child, self.after(child), offset + 1
        if step.kind == BEST and self.places.size - start > 8:
            qsort(self.places.data + start, (self.places.size - start) // 8, 8, compare_u64)
        return 0

    cdef int append_occurrences(self, const Step* leaf) except -1:
        cdef const Presence* presence = presence_of(self.scanner, leaf.term)
        cdef const Occurrence* occurrence = occurrence_at(self.scanner, presence.first)
        self.count_effort()
        while presence.stamp == self.scanner.tokens.documents:
            if self.weights_of(leaf)[occurrence.place >> 32] >= 0:
                append_u64(self.places, occurrence.place)
            if not occurrence.following:
                break
            occurrence = occurrence_at(self.scanner, occurrence.following)
        return 0


cdef void keep_close(
    Buffer stack, size_t start, size_t middle, bint later, int64_t least, int64_t most
) noexcept:
    """Of the last two lists on a stack, leave one: the places that have one of the other in a range."""
    cdef uint64_t* kept = <uint64_t*>(stack.data + (middle if later else start))
    cdef const uint64_t* end = <uint64_t*>(stack.data + (stack.size if later else middle))
    cdef const uint64_t* other = <uint64_t*>(stack.data + (start if later else middle))
    cdef const uint64_t* other_end = <uint64_t*>(stack.data + (middle if later else stack.size))
    cdef size_t index, count = 0
    cdef uint64_t field
    cdef int64_t position
    for index in range(end - kept):
        field, position = kept[index] >> 32 << 32, <uint32_t>kept[index]
        while other < other_end and other[0] < field + max(position + least, 0):
            other += 1
        if other < other_end and other[0] >> 32 << 32 == field and <uint32_t>other[0] <= position + most:
            kept[count] = kept[index]
            count += 1
    memmove(stack.data + start, kept, 8 * count)
    stack.size = start + 8 * count


@cython.final
cdef class Sweep:
    """Takes candidates to a judge in file order, and offers the leaders, if any, those that reach `least`."""

    cdef Leaders leaders
    cdef int64_t least
    cdef readonly size_t checked, matched

    def __cinit__(self, Leaders leaders, int64_t least=1):
        self.leaders, self.least = leaders, least

    @property
    def wanted(self):
        return 0 if self.leaders is None else self.leaders.capacity

    @property
    def threshold(self):
        """No lower score can be a hit."""
        return self.least if self.leaders is None else max(self.least, self.leaders.threshold)

    cdef bint may_lead(self, int64_t score, uint32_t segment, uint32_t document) noexcept:
        """Documents come in any order here, and of equal scores the first wins."""
        if self.leaders is None or self.leaders.count < self.leaders.capacity:
            return True
        cdef const Candidate* worst = <Candidate*>self.leaders.heap.data
        if score != worst.score:
            return score > worst.score
        return segment < worst.segment if segment != worst.segment else document < worst.document

    def run(self, frames, uint32_t segment, Bitmap ordinals not None, Judge judge not None, int64_t ceiling):
        """Stops once a document that scored `ceiling` could not lead."""
        cdef size_t first = 0, requested = 0, ordinal = next_member(ordinals, 0)
        cdef list stored = []
        cdef int64_t score
        while ordinal < ordinals.size and self.may_lead(ceiling, segment, ordinal):
            if ordinal >= requested:
                requested = request_frames(frames, ordinals, ordinal)
            if ordinal - first >= len(stored):
                first, stored = frames.around(ordinal)
                if ordinal - first >= len(stored):
                    raise DecodeError("a table of frames is out of order")
            score = judge.score(stored[ordinal - first][1])
            self.checked += 1
            self.matched += score > 0
            if self.leaders is not None and score >= self.least and self.may_lead(score, segment, ordinal):
                self.leaders.add(score, segment, ordinal)
            ordinal = next_member(ordinals, ordinal + 1)


cdef size_t request_frames(frames, Bitmap ordinals, size_t ordinal) except? 0:
    """Start reading the next frames that hold candidates, and give the first candidate beyond them."""
    cdef Range ranges[WINDOW]
    cdef size_t following, count = 0
    while ordinal < ordinals.size and count < WINDOW:
        following, ranges[count].offset, ranges[count].length = frames.extent(ordinal)
        ordinal = next_member(ordinals, max(following, ordinal + 1))
        count += 1
    (<Blob?>frames.documents).plan_ranges(ranges, count)
    return ordinal
