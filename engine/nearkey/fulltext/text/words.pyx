"""Splitting text into words, alike for documents and queries.

A word is a run of letters and digits with their combining marks. In scripts that are written
without spaces, each character, with its marks, is a word.
"""

from nearkey_formats.limits cimport MAX_TERM_CHARACTERS

from nearkey.buffer cimport Buffer
from nearkey.containers.documents cimport append_text

from nearkey_formats.characters import category

cdef enum:
    UNKNOWN
    SEPARATOR
    LETTER
    MARK
    SOLITARY

cdef enum:
    CODE_POINTS = 0x110000

cdef uint8_t kinds[CODE_POINTS]  # filled as characters are met

cdef tuple UNSPACED = (
    (0x0E00, 0x0EFF),  # Thai, Lao
    (0x1000, 0x109F),  # Myanmar
    (0x1100, 0x115F),  # Hangul leading consonants
    (0x1780, 0x17FF),  # Khmer
    (0x2E80, 0x9FFF),  # kana, Bopomofo, Han
    (0xA960, 0xA97F),
    (0xAC00, 0xD7AF),  # Hangul syllables
    (0xF900, 0xFAFF),
    (0xFF66, 0xFFDC),  # half-width kana and Hangul
    (0x1AFF0, 0x1B2FF),
    (0x20000, 0x3FFFF),
)
# Not marks to Unicode, yet part of the character before them or invisible inside a word.
cdef tuple ATTACHED = (
    (0x00AD, 0x00AD),  # soft hyphen
    (0x1160, 0x11FF),  # Hangul vowels and final consonants
    (0x200C, 0x200D),  # joiners
    (0x2060, 0x2060),
    (0xD7B0, 0xD7FF),
    (0xFF9E, 0xFF9F),  # half-width voicing
)


cdef bint within(tuple ranges, code) except -1:
    for first, last in ranges:
        if first <= code <= last:
            return True
    return False


cdef int classify(uint32_t code) except -1 with gil:
    cdef str kind = category(chr(code))
    if kind[0] == "M" or within(ATTACHED, code):
        kinds[code] = MARK
    elif kind[0] not in "LN":
        kinds[code] = SEPARATOR
    else:
        kinds[code] = SOLITARY if kind != "Nd" and within(UNSPACED, code) else LETTER
    return kinds[code]


cdef inline int kind_of(uint32_t code) except -1 nogil:
    if code >= CODE_POINTS:
        return SEPARATOR
    return kinds[code] or classify(code)


cdef int next_unicode_word(const uint8_t* at, const uint8_t* end, Word* word) except -1 nogil:
    cdef int first = SEPARATOR, kind
    while first != LETTER and first != SOLITARY:
        if at == end:
            return 0
        word.start = at
        first = kind_of(read_code(&at, end))
    word.end = at
    while at < end:
        kind = kind_of(read_code(&at, end))
        if kind != MARK and (kind != LETTER or first != LETTER):
            break
        word.end = at
    return 1


cpdef list word_spans(text, Py_ssize_t most=-1):
    """The start and end of each word, in characters; or of only the first `most`."""
    cdef Buffer encoded = Buffer.__new__(Buffer)
    append_text(encoded, text)
    cdef const uint8_t* at = encoded.data
    cdef size_t start, end = 0
    cdef Word word
    spans = []
    while len(spans) != most and next_word(at, encoded.data + encoded.size, &word):
        start = end + characters(at, word.start)
        end = start + characters(word.start, word.end)
        spans.append((start, end))
        at = word.end
    return spans


cpdef list split_words(text, Py_ssize_t most=-1):
    """The words, as they are written; or only the first `most`."""
    cdef Buffer encoded = Buffer.__new__(Buffer)
    append_text(encoded, text)
    cdef Word word = Word(NULL, encoded.data)
    words = []
    while len(words) != most and next_word(word.end, encoded.data + encoded.size, &word):
        words.append(word.start[:word.end - word.start].decode())
    return words


cpdef bint is_solitary(str word) except -1:
    """Whether the word is one character of a script that is written without spaces."""
    return len(word) > 0 and kind_of(word[0]) == SOLITARY


cdef bint is_plain_word(str text) noexcept:
    """Whether a text is one word that folding leaves as it is, for being small ASCII letters and digits."""
    for letter in text:
        if not ("a" <= letter <= "z" or "0" <= letter <= "9"):
            return False
    return 0 < len(text) <= MAX_TERM_CHARACTERS
