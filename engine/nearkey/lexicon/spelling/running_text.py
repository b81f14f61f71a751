"""Correcting a text as people write it: finding its words, and keeping their case and punctuation."""

from __future__ import annotations

import re
from bisect import bisect_left
from itertools import accumulate, pairwise

from nearkey.lexicon.spelling.decoder import decode, unknown_cost
from nearkey_formats.characters import category, composed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from nearkey.lexicon.spelling.candidates import Candidates
    from nearkey.lexicon.spelling.decoder import Following, Step

    Span = tuple[int, int]

# Scripts that are written without spaces: Thai and Lao, Tibetan and Burmese, Khmer, kana and ideographs.
_UNSPACED = re.compile(
    "[\u0e00-\u109f\u1780-\u17ff\u2e80-\u312f\u31a0-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff]"
)
_CURLY = "\N{RIGHT SINGLE QUOTATION MARK}"
_LONGEST_RUN = 1000  # words that are decoded together, which bounds the memory for a text with no punctuation


class _Shapes(dict[int, str]):
    """For `str.translate`: `a` is a letter, `m` a mark, and `0` what makes a word no word of the language."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        kind = category(character)
        if character in " '.@/\\:-":
            shape = character
        elif character == _CURLY:
            shape = "'"
        elif character.isspace() or _UNSPACED.match(character):
            shape = "\n"
        elif kind[0] == "M" or character in "\N{SOFT HYPHEN}\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}":
            shape = "m"
        else:
            shape = "a" if kind[0] == "L" else "0" if kind[0] == "N" or character == "_" else ","
        self[code] = shape
        return shape


_SHAPES = _Shapes()
# These are matched against shapes.
_TOKEN = re.compile(r"[^ \n]+")
_WORD = re.compile(r"[a0][am0]*(?:'[a0][am0]*)*")
_ADDRESS = re.compile(r"[am0][.@][a0]|://|\\|(?<![am0])[/@][a0]")
# And these against the text: the `l'` of French, and the `'s` and `n't` of English.
_CLITICS = re.compile(
    rf"(\w{{1,2}}['{_CURLY}](?=\w{{3}}))?(.*?)(n['{_CURLY}]t|['{_CURLY}]\w{{1,2}})?", re.I | re.S
)


class Corrector:
    """`key_of` gives the form of a word that `candidates` takes, and `term_of(key, typed)` spells a key."""

    _with_digits = False  # whether words that have digits are decoded too

    def __init__(
        self,
        candidates: Candidates,
        key_of: Callable[[str], str],
        term_of: Callable[[str, str], str],
        following: Following | None = None,
    ) -> None:
        self._candidates, self._key_of, self._term_of, self._following = (
            candidates,
            key_of,
            term_of,
            following,
        )

    def correct(self, text: str) -> str:
        """What is not corrected stays as it is, character for character."""
        pieces, done = list[str](), 0
        has_case = not text.isupper() and not text.istitle()
        for spans, keys in self._runs(text):
            typed = [text[start:end] for start, end in spans]
            names = [has_case and _is_name(text, *span) for span in spans]
            steps = self._decoded(keys, names)
            for first, end, mended in self._changes(typed, keys, steps):
                pieces += text[done : spans[first][0]], mended
                done = spans[end - 1][1]
        return "".join([*pieces, text[done:]])

    def _decoded(self, keys: list[str], names: list[bool]) -> list[Step]:
        return decode(keys, self._candidates, [*map(unknown_cost, keys, names)], self._following)

    def _key(self, word: str) -> str:
        return self._key_of(word.replace(_CURLY, "'"))

    def _runs(self, text: str) -> Iterator[tuple[list[Span], list[str]]]:
        """Words with one space between each two, and their keys."""
        spans: list[Span] = []
        keys: list[str] = []
        for start, end in self._words(text):
            key = self._key(text[start:end])
            if not key or " " in key:
                continue
            if spans and (text[spans[-1][1] : start] != " " or len(spans) == _LONGEST_RUN):
                yield spans, keys
                spans, keys = [], []
            spans.append((start, end))
            keys.append(key)
        if spans:
            yield spans, keys

    def _words(self, text: str) -> Iterator[Span]:
        """Not those with digits, those of an address or a path, or those of a term such as `e-mail`."""
        shapes = text.translate(_SHAPES)
        for token in _TOKEN.finditer(shapes):
            if not token[0].strip("a"):
                yield token.span()
            elif not _ADDRESS.search(token[0]):
                words = list(_WORD.finditer(shapes, *token.span()))
                if len(words) > 1 and self._holds(text[words[0].start() : words[-1].end()]):
                    continue
                for word in words:
                    if self._with_digits or "0" not in word[0]:
                        yield self._without_clitics(text, *word.span()) if "'" in word[0] else word.span()

    def _holds(self, word: str) -> bool:
        return self._candidates.holds(self._key(word))

    def _without_clitics(self, text: str, start: int, end: int) -> Span:
        """All of a word that is a key, or is more like one than its stem is."""
        parts = _CLITICS.fullmatch(text, start, end)
        if parts is None or self._holds(parts[0]):
            return start, end
        if not self._holds(parts[2]) and self._candidates.near(self._key(parts[0]), 1):
            return start, end
        return parts.span(2)

    def _changes(
        self, typed: list[str], keys: list[str], steps: list[Step]
    ) -> Iterator[tuple[int, int, str]]:
        """The first and the end of some typed words, and what is to stand for them."""
        bounds = [0, *accumulate(map(len, keys))]
        first, taken = 0, 0
        for number, (_, stop, key) in enumerate(steps):
            end = bisect_left(bounds, stop, first)
            if bounds[end] != stop:
                continue
            own, word = steps[taken : number + 1], typed[first]
            if end > first + 1 or (len(own) > 1 and not self._is_trusted(keys[first])):
                yield first, end, self._respelled(typed[first:end], own)
            elif len(own) == 1 and key and (mended := self._spelled(key, word)) != word:
                yield first, end, mended
            first, taken = end, number + 1

    def _is_trusted(self, key: str) -> bool:
        """Weights alone are no reason to split a word that is a key."""
        return self._following is None and self._candidates.holds(key)

    def _respelled(self, typed: list[str], steps: list[Step]) -> str:
        """Folding may have changed the count of letters, so each step is traced back to its own."""
        if len(steps) == 1 and " " in steps[0][2]:
            return self._spelled(steps[0][2], " ".join(typed))
        letters, base = composed("".join(typed)), steps[0][0]
        offsets = [0, *accumulate(len(self._key(letter)) for letter in letters)]
        cuts = [0, *(bisect_left(offsets, end - base) for _, end, _ in steps[:-1]), len(letters)]
        parts = [letters[start:end] for start, end in pairwise(cuts)]
        return " ".join(
            self._spelled(key, part) if key else part for (_, _, key), part in zip(steps, parts, strict=True)
        )

    def _spelled(self, key: str, typed: str) -> str:
        """The term with the capitals that were typed. If only case parts them, it is what was typed."""
        plain = lowered(typed).replace(_CURLY, "'")
        term = self._term_of(key, plain)
        if lowered(term) == plain:
            return typed
        if len(typed) > 1 and typed.isupper():
            term = term.upper()
        elif typed[:1].istitle():
            term = term[:1].title() + term[1:]
        return term.replace("'", _CURLY) if _CURLY in typed else term


def lowered(word: str) -> str:
    """In NFC and lower case, with a letter for each letter."""
    if word.isascii():
        return word.lower()
    return composed(word).replace("\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}", "i").lower()


def _is_name(text: str, start: int, end: int) -> bool:
    """Whether a word has a capital that the start of a sentence does not explain."""
    word = text[start:end]
    if word == word.lower():
        return False
    return (
        word[1:] != word[1:].lower() or text[max(start - 4, 0) : start].rstrip(" \"'(")[-1:] not in ".!?:\n"
    )
