"""What a Korean syllable may become as more of its letters are typed."""

from unicodedata import name

_FIRST, _LEADS, _VOWELS, _TAILS = 0xAC00, 19, 21, 28
_FIRST_LEAD, _FIRST_TAIL = 0x1100, 0x11A7
_LONGER_VOWELS = {8: (9, 10, 11), 13: (14, 15, 16), 18: (19,)}  # ㅗ, ㅜ and ㅡ take a second vowel


def _letters(code: int) -> list[str]:
    """The one or two consonants of a jamo, by their names."""
    return name(chr(code)).split()[-1].split("-")


_LEAD_NAMED = {_letters(_FIRST_LEAD + lead)[0]: lead for lead in range(_LEADS)}
_TAIL_LETTERS = [[], *(_letters(_FIRST_TAIL + tail) for tail in range(1, _TAILS))]


def completions_of(word: str) -> list[list[list[str]]]:
    """Other readings of a last character. Each is one or two places, with the syllables for each."""
    code = ord(word[0]) if len(word) == 1 else 0
    if _FIRST_LEAD <= code < _FIRST_LEAD + _LEADS:
        return [[_starting_with(code - _FIRST_LEAD)]]
    if not _FIRST <= code < _FIRST + _LEADS * _VOWELS * _TAILS:
        return []
    (lead, vowel), tail = divmod((code - _FIRST) // _TAILS, _VOWELS), (code - _FIRST) % _TAILS
    letters = _TAIL_LETTERS[tail]
    vowels = (vowel, *_LONGER_VOWELS.get(vowel, ())) if not tail else (vowel,)
    tails = [other for other, each in enumerate(_TAIL_LETTERS) if each[: len(letters)] == letters]
    longer = [_syllable(lead, each, other) for each in vowels for other in tails]
    readings = [[[each for each in longer if each != word]]]
    if tail:  # its last consonant may turn out to start the next syllable
        shorter = _syllable(lead, vowel, _TAIL_LETTERS.index(letters[:-1]))
        readings.append([[shorter], _starting_with(_LEAD_NAMED[letters[-1]])])
    return readings


def _syllable(lead: int, vowel: int, tail: int) -> str:
    return chr(_FIRST + (lead * _VOWELS + vowel) * _TAILS + tail)


def _starting_with(lead: int) -> list[str]:
    return [_syllable(lead, vowel, tail) for vowel in range(_VOWELS) for tail in range(_TAILS)]
