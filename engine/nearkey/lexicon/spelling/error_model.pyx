"""How people mistype: the cost of the likeliest slips that turn a word into some typed letters.

It is the error model of a noisy channel (Kernighan, Church and Gale 1990). Costs are in tenths of a nat:
23 more is ten times less likely.
"""

cimport cython
from libc.stdlib cimport abs

from nearkey.buffer cimport append, append_u32, extend, reserve

from nearkey.lexicon.folding import fold
from nearkey.lexicon.spelling import confusions


cdef enum:
    WRONG_ACCENT = CHEAPEST_SLIP  # or case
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


cdef enum:
    KNOWN_LETTERS = 0x530  # Latin, Greek and Cyrillic
    LONGEST_SPELLING = 5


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


# Letters that may be typed for others.
cdef struct Confusion:
    uint32_t[LONGEST_SPELLING] typed
    Rule rule


cdef Letter known[KNOWN_LETTERS]
cdef Buffer confused = Buffer()  # of Confusion, in order of the last letter typed
cdef uint32_t first_confusion[KNOWN_LETTERS + 1]  # for each last letter


cdef int learn_letters() except -1:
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
    return 0


cdef int learn_spellings() except -1:
    cdef Confusion confusion
    cdef size_t i
    pairs = {(typed, meant) for group in confusions.SPELLINGS for typed in group for meant in group}
    for last, typed, meant in sorted([(ord(typed[len(typed) - 1]), typed, meant) for typed, meant in pairs]):
        if len(meant + typed) > 2 and meant != typed:
            confusion.rule.typed, confusion.rule.length = len(typed), len(meant)
            for i in range(len(typed)):
                confusion.typed[i] = ord(typed[i])
            for i in range(len(meant)):
                confusion.rule.meant[i] = ord(meant[i])
            append(confused, &confusion, sizeof(Confusion))
            first_confusion[last + 1] += 1
    for i in range(KNOWN_LETTERS):
        first_confusion[i + 1] += first_confusion[i]
    return 0


learn_letters()
learn_spellings()


@cython.final
cdef class ErrorModel:
    """For one typed text at a time, and one thread."""

    def __cinit__(self):
        self.typed, self.meant, self.rules, self.table = Buffer(), Buffer(), Buffer(), Buffer()

    cdef int assign(self, const uint32_t* typed, size_t length) except -1 nogil:
        cdef Letter* letters = describe(self.typed, typed, length)
        cdef size_t i
        self.rules.size = 0
        for i in range(length):
            letters[i].cost = extra_cost(letters, i, length)
            add_rules(self.rules, letters, i + 1)
        return append_u32(self.rules, 0)  # an end that no row has

    cdef int cost(self, size_t typed_length, const uint32_t* key, size_t length) except -1 nogil:
        """Wagner and Fischer's table, with a row for each of the first so many typed letters."""
        cdef const Letter* typed = <Letter*>self.typed.data
        cdef Letter* meant = describe(self.meant, key, length)
        cdef size_t i, j, width = length + 1, height = typed_length + 1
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


cdef inline int add_rules(Buffer rules, const Letter* typed, size_t end) except -1 nogil:
    cdef uint32_t last = typed[end - 1].plain
    cdef size_t number, agreed
    cdef Confusion confusion
    if last >= KNOWN_LETTERS:
        return 0
    for number in range(first_confusion[last], first_confusion[last + 1]):
        confusion, agreed = (<Confusion*>confused.data)[number], 0
        while agreed < confusion.rule.typed <= end:
            if typed[end - confusion.rule.typed + agreed].plain != confusion.typed[agreed]:
                break
            agreed += 1
        if agreed == confusion.rule.typed:
            confusion.rule.end = end
            append(rules, &confusion.rule, sizeof(Rule))
    return 0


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
