"""Finding the names that score best, from the lists of a query's triads.

The weights of its lists are summed for each name of a chunk, which gives the overlaps. A name is read and
scored only if its overlap allows a score that could be kept. The higher that bar, the more of the longest
lists go unread, with every name taken to be in them.
"""

cimport cython
from libc.math cimport ceil, log, sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset
from nearkey_formats.collection.names cimport CHUNK_NAMES, MAX_NAME_LETTERS, NAME_CODES

from nearkey.buffer cimport Buffer, extend
from nearkey.fulltext.layouts.names.chunks cimport BLOCK, ROOT_SCALE, Chunk, padded
from nearkey.fulltext.layouts.names.name cimport MOST_KEYS, Name, Names, acronym_keys, parse, word_code
from nearkey.fulltext.layouts.names.score cimport Scorer, acronym_overlap, least_overlap
from nearkey.fulltext.query.collector cimport TopCollector
from nearkey.fulltext.segment.tables cimport item_of, length_of
from nearkey.postings.bitmaps cimport Bitmap, trailing_zeros


cdef extern from "nearkey/fulltext/layouts/names/bars.h" nogil:
    ctypedef struct Bar "nk_bar":
        uint8_t floor
        uint8_t unread
        uint16_t slope
    size_t next_block "nk_next_block" (
        Bar bar, const uint8_t* sums, const uint8_t* roots, size_t block, size_t blocks, uint64_t* clear
    )
    void choose_instructions "nk_bars_choose" ()

choose_instructions()


cdef enum:
    MOST_WAITING = 1 << 16
    MOST_PAIRS = 1 << 16  # after which `later_matches` stops
    ROUNDS = 4  # in which those that wait are scored, from the most promising down


cdef double UNREAD_SHARE = 0.6  # of the least weight that a name must share


cdef struct Candidate:
    float overlap  # at most
    uint32_t run
    uint32_t member


@cython.final
cdef class Run:
    """A chunk in one snapshot."""

    cdef Chunk chunk
    cdef readonly uint32_t segment, base, size
    cdef Buffer deletions, totals, roots

    def __cinit__(self, Chunk chunk not None, uint32_t segment, uint32_t base, Buffer deletions):
        self.chunk, self.segment, self.base, self.size = chunk, segment, base, chunk.size
        self.deletions = deletions


cdef inline bint has_bit(Buffer bits, size_t number) noexcept nogil:
    return number >> 3 < bits.size and bits.data[number >> 3] >> (number & 7) & 1


cdef inline bint is_deleted(Run run, uint32_t member) noexcept nogil:
    return run.deletions is not None and has_bit(run.deletions, run.base + member)


cdef inline int read_name(Run run, uint32_t member, Name* name, Buffer scratch) except -1 nogil:
    cdef size_t length = 0
    cdef const uint8_t* text = run.chunk.name_at(member, &length, scratch)
    parse(text, length, name)
    return 0


cdef inline uint8_t rarity(uint64_t holders, uint64_t names) noexcept nogil:
    """In coarse steps, so that few weights change with a commit."""
    return <uint8_t>(4 * log((names + 1.0) / max(min(holders, names), 1)) + 4.5)


@cython.final
cdef class NameIndex:
    """The names of one snapshot. Triads and words weigh by how few live ones have them. Threads share it."""

    cdef readonly list runs
    cdef Buffer weights

    def __cinit__(self, list runs not None):
        cdef Buffer counts = Buffer()
        cdef uint64_t names = 0
        cdef uint8_t few[256]
        cdef size_t code
        cdef Run run
        counts.fill(8 * NAME_CODES, 0)
        cdef uint32_t* holders = <uint32_t*>counts.data
        for run in runs:
            run.chunk.add_counts(holders, holders + NAME_CODES)
            names += run.size - (0 if run.deletions is None else discount_deleted(run, holders))
        for code in range(256):
            few[code] = rarity(code, names)
        self.runs, self.weights = runs, Buffer()
        cdef uint8_t* weights = extend(self.weights, 2 * NAME_CODES)
        for code in range(2 * NAME_CODES):
            weights[code] = few[holders[code]] if holders[code] < 256 else rarity(holders[code], names)
        for run in runs:
            run.totals, run.roots = run.chunk.totals(weights)

    def best(self, Names queries not None, size_t limit, int64_t least, list allowed):
        """A collector for each query. `allowed` has a Bitmap for each segment, or is None."""
        cdef Matcher matcher = Matcher(self, least, allowed)
        cdef list found = [TopCollector(limit) for _ in range(queries.count)]
        cdef uint32_t number
        cdef Name query
        with nogil:
            for number in range(queries.count):
                queries.read(number, &query)
                matcher.collect(&query, <TopCollector>item_of(found, number), 0, 0)
        return found

    def later_matches(self, size_t place, uint32_t start, uint32_t stop, int64_t least):
        """Match some members of a run with all names after them, or fewer members if they have many matches.

        Gives the member at which to go on, and the pairs: a member, a score, and a segment with an ordinal.
        """
        cdef Matcher matcher = Matcher(self, least, None)
        cdef TopCollector collector = TopCollector(1ULL << 40)
        cdef Run run = self.runs[place]
        cdef list pairs = []
        cdef Name query
        stop = min(stop, run.size)
        while start < stop and len(pairs) < MOST_PAIRS:
            with nogil:
                while start < stop and not collector.count:
                    if not is_deleted(run, start):
                        read_name(run, start, &query, matcher.scratch)
                        matcher.collect(&query, collector, place, start + 1)
                    start += 1
            pairs += [(start - 1, *each) for each in collector.drain()]
        return start, pairs


cdef int discount_deleted(Run run, uint32_t* holders) except -1:
    """Gives how many they are."""
    cdef Buffer scratch = Buffer(), seen = Buffer()
    cdef uint32_t member, index, code, count = 0
    cdef Name name
    for member in range(run.size):
        if is_deleted(run, member):
            if not count:
                seen.fill(4 * NAME_CODES, 0)
            read_name(run, member, &name, scratch)
            count += 1
            for index in range(name.length + name.words):
                if index < name.length:
                    code = name.triads[index]
                else:
                    code = NAME_CODES + word_code(&name, index - name.length)
                holders[code] -= (<uint16_t*>seen.data)[code] != count
                (<uint16_t*>seen.data)[code] = count
    return count


@cython.final
@cython.internal
cdef class Matcher:
    """One thread's search."""

    cdef list runs, allowed
    cdef Scorer scorer
    cdef int64_t least, needed  # scores: the threshold, and what the collector would now keep
    cdef double overlap  # that `needed` takes
    cdef double scale  # of weights, so that any sum fits a byte
    cdef double unit  # the sum that an overlap of 1 takes, for each step of a name's root
    cdef uint8_t amounts[MAX_NAME_LETTERS]  # the scaled weights of the query's triads, rounded up
    cdef uint32_t keys[MOST_KEYS]
    cdef uint32_t key_count
    cdef double record  # the greatest overlap so far
    cdef Buffer sums, waiting, members, scratch

    def __cinit__(self, NameIndex index not None, int64_t least, list allowed):
        self.runs, self.scorer, self.least = index.runs, Scorer(index.weights), max(least, 1)
        self.allowed = None if allowed is None else [(<Bitmap?>each).bits for each in allowed]
        self.sums, self.waiting, self.members, self.scratch = Buffer(), Buffer(), Buffer(), Buffer()
        extend(self.sums, CHUNK_NAMES)

    cdef int collect(
        self, const Name* query, TopCollector collector, size_t first, uint32_t start
    ) except -1 nogil:
        """Search from the member `start` of the run `first` on."""
        cdef size_t place
        if not query.words:
            return 0
        self.aim(query)
        self.needed, self.overlap, self.record = self.least, least_overlap(self.least), 0
        for place in range(first, length_of(self.runs)):
            self.search(<Run>item_of(self.runs, place), place, start if place == first else 0, collector)
            if self.waiting.size >= MOST_WAITING * sizeof(Candidate):
                self.score_waiting(collector)
        return self.score_waiting(collector)

    cdef void aim(self, const Name* query) noexcept nogil:
        self.scorer.aim(query)
        cdef const uint8_t* weights = self.scorer.weights.data
        cdef uint32_t index, count = self.scorer.distinct
        self.scale = max((255.0 - count) / self.scorer.total, 0.999 / weights[self.scorer.triads[count - 1]])
        for index in range(count):
            self.amounts[index] = <uint8_t>ceil(self.scale * weights[self.scorer.triads[index]])
        self.unit = self.scale * sqrt(self.scorer.total) / ROOT_SCALE
        self.key_count = acronym_keys(query, self.keys)

    cdef int search(self, Run run, size_t place, uint32_t start, TopCollector collector) except -1 nogil:
        """The most promising name so far is scored at once, which raises the bar. The others wait."""
        cdef const uint8_t* sums = self.sums.data
        cdef const uint8_t* roots = run.roots.data
        cdef uint32_t member, unread = self.add_lists(run)
        cdef size_t block = start // BLOCK, blocks = padded(run.size) // BLOCK
        cdef Bar bar = self.bar(unread)
        cdef uint64_t clear = 0
        cdef Candidate* candidate
        cdef float overlap
        while (block := next_block(bar, sums, roots, block, blocks, &clear)) < blocks:
            while clear:
                member, clear = block * BLOCK + trailing_zeros(clear), clear & clear - 1
                if not start <= member < run.size or not self.admits(run, member):
                    continue
                overlap = (sums[member] + unread) / (self.unit * max(roots[member], 1))
                overlap = 1 if sums[member] == 255 else overlap * 1.000001  # it must stay a bound
                if overlap > self.record or collector.count < collector.capacity:
                    self.record = max(self.record, overlap)
                    self.score(run, member, collector)
                    bar = self.bar(unread)
                else:
                    run.chunk.expect_name(member)
                    candidate = <Candidate*>extend(self.waiting, sizeof(Candidate))
                    candidate[0] = Candidate(overlap, place, member)
            block += 1
        return 0

    cdef inline double least_shared(self) noexcept nogil:
        """What a name with no other triads would have to share."""
        return self.overlap * self.overlap * self.scorer.total * self.scale

    cdef inline Bar bar(self, uint32_t unread) noexcept nogil:
        cdef int floor = <int>self.least_shared() - <int>unread
        return Bar(max(floor, 1), unread, <uint16_t>(256 * self.overlap * self.unit))

    cdef int add_lists(self, Run run) except -1 nogil:
        """Gives the weight of those that it leaves unread, which alone would not be enough for any name."""
        cdef uint8_t* sums = self.sums.data
        cdef double spare = UNREAD_SHARE * self.least_shared()
        cdef uint32_t index, unread = 0, short = run.size // 64
        cdef int places[MAX_NAME_LETTERS]
        for index in range(self.scorer.distinct):
            places[index] = run.chunk.place_of(self.scorer.triads[index])
        for index in range(self.scorer.distinct):
            if places[index] < 0:
                continue
            if unread + self.amounts[index] <= spare and run.chunk.list_length(places[index]) > short:
                unread, places[index] = unread + self.amounts[index], -1
            else:
                run.chunk.expect_list(places[index])
        memset(sums, 0, padded(run.size))
        for index in range(self.scorer.distinct):
            if places[index] >= 0:
                run.chunk.add_list(places[index], self.amounts[index], sums, self.scratch)
        if self.overlap <= acronym_overlap():
            self.lift_acronyms(run)
        return unread

    cdef int lift_acronyms(self, Run run) except -1 nogil:
        """An acronym shares few triads or none with what it stands for, and is granted an overlap."""
        cdef uint32_t index, member
        cdef double granted = acronym_overlap() * self.unit, floor = self.least_shared(), lifted
        self.members.size = 0
        for index in range(self.key_count):
            run.chunk.find_acronym(self.keys[index] ^ 1, self.members, self.scratch)
        for index in range(self.members.size // 4):
            member = (<uint32_t*>self.members.data)[index]
            lifted = min(max(granted * run.roots.data[member], floor) + 1, 255)
            self.sums.data[member] = max(self.sums.data[member], <uint8_t>lifted)
        return 0

    cdef inline bint admits(self, Run run, uint32_t member) noexcept nogil:
        if is_deleted(run, member):
            return False
        return self.allowed is None or has_bit(<Buffer>item_of(self.allowed, run.segment), run.base + member)

    cdef int score(self, Run run, uint32_t member, TopCollector collector) except -1 nogil:
        cdef Name name
        read_name(run, member, &name, self.scratch)
        cdef int64_t score = self.scorer.score(&name, (<uint16_t*>run.totals.data)[member], self.overlap)
        if score >= self.needed:
            collector.enter(run.segment)
            collector.add(score, run.base + member)
            self.needed = max(self.least, collector.threshold)
            self.overlap = least_overlap(self.needed)
        return 0

    cdef int score_waiting(self, TopCollector collector) except -1 nogil:
        cdef Candidate* waiting = <Candidate*>self.waiting.data
        cdef size_t index, kept, round, count = self.waiting.size // sizeof(Candidate)
        cdef double cut = min(self.record, 1.0)
        for round in range(ROUNDS):
            cut, kept = (cut + self.overlap) / 2 if round + 1 < ROUNDS else 0, 0
            for index in range(count):
                if waiting[index].overlap < self.overlap:
                    continue
                if waiting[index].overlap >= cut:
                    self.score(<Run>item_of(self.runs, waiting[index].run), waiting[index].member, collector)
                else:
                    waiting[kept], kept = waiting[index], kept + 1
            count = kept
        self.waiting.size = 0
        return 0
