"""The word that was meant, by a noisy channel (Kernighan, Church and Gale 1990).

A term's place is the cost of the likeliest slips that turn it into the query, less a share of the
logarithm of its weight. Costs are in tenths of a nat: 23 more is ten times less likely.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memcmp

from nearkey.buffer cimport Buffer, append, append_u32, extend, reserve
from nearkey.lexicon.finder cimport Finder
from nearkey.lexicon.matches cimport Matches
from nearkey.lexicon.search cimport Find, Search, letters_of
from nearkey.lexicon.segment.entries cimport Spelling
from nearkey.lexicon.terms cimport MAX_QUERY_LETTERS, checked_limit, checked_query, normalised
from nearkey.matching.distances cimport Metric, Pattern

from nearkey.lexicon.folding import fold
from nearkey.lexicon.spelling import confusions


cdef enum:
    WRONG_ACCENT = 15  # or case
    WRONG_VOWEL = 42
    WRONG_SOUND_ALIKE = 48
    WRONG_NEIGHBOUR = 58
    WRONG_LETTER = 78
    WRONG_SPELLING = 48
    MISSING_DOUBLE = 25
    MISSING_VOWEL = 38
    MISSING_LETTER = 44
    EXTRA_DOUBLE = 32
    EXTRA_VOWEL = 52
    EXTRA_NEIGHBOUR = 56
    EXTRA_LETTER = 66
    SWAP = 36
    FAR_SWAP = 62  # across one letter
    AT_START = 18  # more, as the first letter is seldom wrong
    UNCONVINCING = 95  # with no explanation cheaper than this, three likely slips may be better
    WEIGHT_SHARE = 5  # for each nat. Less than 10, as people misspell rare words more often.


cdef enum:
    KNOWN_LETTERS = 0x530  # Latin, Greek and Cyrillic
    LONGEST_SPELLING = 5
    LEAST_PLACE = 8 * 45 * WEIGHT_SHARE  # keeps places above zero under the greatest weight


cdef struct Letter:
    uint32_t code
    uint32_t plain  # without case or accent
    uint32_t sounds  # a bit for each group of letters that sound alike
    short row, column  # of its key. Keyboards lie far apart, and columns count half keys.
    bint vowel
    int cost  # of its being extra in the query, or missing from it


# Another spelling of some letters that end at a place in the query.
cdef struct Rule:
    uint32_t end
    uint32_t typed
    uint32_t length
    uint32_t[LONGEST_SPELLING] meant


cdef Letter known[KNOWN_LETTERS]
cdef dict alternatives = {}


cdef int learn_confusions() except -1:
    cdef Letter* letter
    cdef uint32_t code
    keys = {
        key: (1 + 10 * board + row, 2 * column + row)
        for board, rows in enumerate(confusions.KEYBOARDS)
        for row, line in enumerate(rows)
        for column, key in enumerate(line)
    }
    for code in range(KNOWN_LETTERS):
        letter, plain = known + code, fold(chr(code))
        if len(plain) != 1:
            plain = chr(code)
        letter.code, letter.plain, letter.vowel = code, ord(plain), plain in confusions.VOWELS
        letter.row, letter.column = keys.get(chr(code).lower()) or keys.get(plain, (0, 0))
        letter.sounds = sum([1 << bit for bit, group in enumerate(confusions.SOUND_ALIKE) if plain in group])
    for group in confusions.SPELLINGS:
        for typed in group:
            others = [meant for meant in group if len(meant + typed) > 2 and meant != typed]
            alternatives.setdefault(typed, set()).update(others)
    return 0


learn_confusions()


def suggest(store, query, limit):
    """Look two edits away, and three unless a term explains the query well; failing all, further."""
    cdef Finder finder = store.finder("auto")
    cdef size_t count = checked_limit(limit)
    cdef str key = checked_query(query, finder.folding)
    if len(key) >= MAX_QUERY_LETTERS:
        return []
    cdef Search search = Search()
    search.query, search.metric = Pattern(key), Metric.OSA
    cdef Ranking ranking = Ranking(search.query, normalised(query, "query") if finder.folding else key, key)
    rank_within(2, finder, search, ranking)
    if ranking.cheapest >= UNCONVINCING and len(key) > 3:
        rank_within(3, finder, search, ranking)
    if not ranking.records.count and len(key) > 4:
        from nearkey.lexicon.lookups.sounds import gather_sounds

        gather_sounds(store, key, ranking)
        rank_within(4, finder, search, ranking)
    return ranking.best(count)


cdef int rank_within(size_t edits, Finder finder, Search search, Ranking ranking) except -1:
    search.max_distance = edits
    with nogil:
        return finder.gather(search, ranking)


@cython.final
cdef class Ranking(Matches):
    cdef Buffer typed, meant  # of Letter
    cdef Buffer rules, table
    cdef Buffer spelling  # of the query, if that differs from its key
    cdef int cheapest

    def __init__(self, Pattern query, str spelling, str key):
        self.typed, self.meant, self.rules, self.table = Buffer(), Buffer(), Buffer(), Buffer()
        self.spelling = Buffer()
        self.cheapest = UNCONVINCING
        encoded = b"" if spelling == key else spelling.encode(errors="replace")
        append(self.spelling, <const char*>encoded, len(encoded))
        cdef Letter* letters = describe(self.typed, query.letters, query.length)
        cdef size_t i
        for i in range(query.length):
            letters[i].cost = extra_cost(letters, i, query.length)
        self.find_rules("".join([chr(letters[i].plain) for i in range(query.length)]))

    cdef int find_rules(self, str plain) except -1:
        cdef Rule rule
        cdef size_t end, typed, i
        cdef str meant
        for end in range(1, len(plain) + 1):
            for typed in range(1, min(end, <size_t>LONGEST_SPELLING) + 1):
                for meant in alternatives.get(plain[end - typed:end], ()):
                    rule.end, rule.typed, rule.length = end, typed, len(meant)
                    for i in range(rule.length):
                        rule.meant[i] = ord(meant[i])
                    append(self.rules, &rule, sizeof(Rule))
        return append_u32(self.rules, 0)  # an end that no row has

    cdef Py_ssize_t place(self, const Find* find, uint64_t weight, const Spelling* spelling) except -1 nogil:
        cdef size_t size = spelling.size
        cdef int cost = self.cost_of_slips(letters_of(find), find.length) if find.distance else 0
        self.cheapest = min(self.cheapest, cost)
        if not find.distance:
            return size != self.spelling.size or memcmp(spelling.text, self.spelling.data, size) != 0
        return LEAST_PLACE + <Py_ssize_t>(8 * (cost - WEIGHT_SHARE * log(weight + 1.0)))

    cdef int cost_of_slips(self, const uint32_t* key, size_t length) except -1 nogil:
        """Wagner and Fischer's table, with a row for each letter of the query."""
        cdef const Letter* typed = <Letter*>self.typed.data
        cdef Letter* meant = describe(self.meant, key, length)
        cdef size_t i, j, width = length + 1, height = self.typed.size // sizeof(Letter) + 1
        cdef int* row = <int*>reserve(self.table, width * height * sizeof(int))
        cdef const Rule* rule = <Rule*>self.rules.data
        row[0] = 0
        for j in range(length):
            meant[j].cost = missing_cost(meant, j)
            row[j + 1] = row[j] + meant[j].cost
        for i in range(1, height):
            row += width
            row[0] = (row - width)[0] + typed[i - 1].cost
            for j in range(1, width):
                row[j] = cell_cost(row + j, width, typed, i, meant, j)
            while rule.end == i:
                apply_rule(rule, row, width, meant)
                rule += 1
            for j in range(1, width):
                row[j] = min(row[j], row[j - 1] + meant[j - 1].cost)
        return row[length]


cdef inline Letter* describe(Buffer target, const uint32_t* codes, size_t length) except NULL nogil:
    target.size = 0
    cdef Letter* letters = <Letter*>extend(target, length * sizeof(Letter))
    cdef size_t i
    for i in range(length):
        if codes[i] < KNOWN_LETTERS:
            letters[i] = known[codes[i]]
        else:
            letters[i] = Letter(codes[i], codes[i], 0, 0, 0, 0, 0)
    return letters


cdef inline int cell_cost(
    const int* cell, size_t width, const Letter* typed, size_t i, const Letter* meant, size_t j
) noexcept nogil:
    """The least cost of a cell by a step that uses a letter of the query."""
    cdef int cost = (cell - width - 1)[0] + wrong_cost(typed + i - 1, meant + j - 1, i == 1 and j == 1)
    cost = min(cost, (cell - width)[0] + typed[i - 1].cost)
    if i > 1 and j > 1 and are_crossed(typed + i - 2, meant + j - 2, 1):
        cost = min(cost, (cell - 2 * width - 2)[0] + SWAP + (AT_START if j == 2 else 0))
    if i > 2 and j > 2 and are_crossed(typed + i - 3, meant + j - 3, 2):
        if typed[i - 2].plain == meant[j - 2].plain:
            cost = min(cost, (cell - 3 * width - 3)[0] + FAR_SWAP + (AT_START if j == 3 else 0))
    return cost


cdef inline bint are_crossed(const Letter* typed, const Letter* meant, size_t apart) noexcept nogil:
    return typed[0].plain == meant[apart].plain and typed[apart].plain == meant[0].plain


cdef inline void apply_rule(const Rule* rule, int* row, size_t width, const Letter* meant) noexcept nogil:
    cdef size_t start, agreed
    for start in range(width - min(width, <size_t>rule.length)):
        agreed = 0
        while agreed < rule.length and meant[start + agreed].plain == rule.meant[agreed]:
            agreed += 1
        if agreed == rule.length:
            row[start + agreed] = min(row[start + agreed], (row - rule.typed * width)[start] + WRONG_SPELLING)


cdef inline bint are_neighbours(const Letter* one, const Letter* other) noexcept nogil:
    return one.row and other.row and abs(one.row - other.row) <= 1 and abs(one.column - other.column) <= 2


cdef inline int wrong_cost(const Letter* typed, const Letter* meant, bint first) noexcept nogil:
    if typed.plain == meant.plain:
        return 0 if typed.code == meant.code else WRONG_ACCENT
    if typed.vowel and meant.vowel:
        return WRONG_VOWEL + first * AT_START // 2
    if typed.sounds & meant.sounds:
        return WRONG_SOUND_ALIKE + first * AT_START // 2
    return (WRONG_NEIGHBOUR if are_neighbours(typed, meant) else WRONG_LETTER) + first * AT_START


cdef inline int missing_cost(const Letter* meant, size_t at) noexcept nogil:
    if at and meant[at].plain == meant[at - 1].plain:
        return MISSING_DOUBLE
    return (MISSING_VOWEL if meant[at].vowel else MISSING_LETTER) + (0 if at else AT_START)


cdef int extra_cost(const Letter* typed, size_t at, size_t length) noexcept nogil:
    cdef int cost = EXTRA_LETTER
    if at and typed[at].plain == typed[at - 1].plain:
        return EXTRA_DOUBLE
    if typed[at].vowel:
        cost = EXTRA_VOWEL
    elif at and are_neighbours(typed + at, typed + at - 1):
        cost = EXTRA_NEIGHBOUR
    elif at + 1 < length and are_neighbours(typed + at, typed + at + 1):
        cost = EXTRA_NEIGHBOUR
    return cost + (0 if at else AT_START)
