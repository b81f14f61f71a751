"""Patterns with the options that say what matches them."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nearkey.matching import templates
from nearkey.matching.lines import LineFinder
from nearkey.matching.template_lines import TemplateFinder

Span = tuple[int, int]


class Rules(NamedTuple):
    max_distance: int
    swaps: bool
    like: bool
    ignore_case: bool
    whole_words: bool
    whole_lines: bool


class Matcher:
    """A line matches if any of the patterns does. One that is too long to hold comes as pieces."""

    def __init__(self, patterns: Sequence[str], rules: Rules) -> None:
        self._fold = _without_case if rules.ignore_case else str
        self._finders: list[LineFinder | TemplateFinder] = []
        self._reach = 0  # the most that a match spans, with a neighbour on each side
        limit, bounded = rules.max_distance, rules.whole_words or rules.whole_lines
        for pattern in dict.fromkeys(patterns):
            folded = self._fold(pattern)
            template = (
                templates.parse(pattern, self._fold if rules.ignore_case else None)
                if rules.like
                else [*folded]
            )
            if rules.like or (rules.swaps and limit) or rules.whole_lines:
                self._finders.append(
                    TemplateFinder(template, limit, rules.swaps, rules.whole_words, rules.whole_lines)
                )
            else:
                self._finders.append(LineFinder(folded, limit, rules.whole_words))
            reach = len(template) + (limit if bounded else min(limit, len(template))) + 2
            self._reach = max(self._reach, sys.maxsize if templates.ANY_RUN in template else reach)

    def lines(self, text: str) -> list[Span]:
        """Those with a match, of lines that line feeds part."""
        folded = self._fold(text)
        found = [finder.lines(folded) for finder in self._finders]
        return found[0] if len(found) == 1 else sorted(set().union(*found))

    def is_in(self, pieces: Iterable[str]) -> bool:
        tail, cut_start = "", False
        for piece, is_last in self._with_last(pieces):
            text = tail + self._fold(piece)
            if any(finder.lines(text, cut_start, not is_last) for finder in self._finders):
                return True
            tail, cut_start = text[-self._reach :], cut_start or len(text) > self._reach
        return False

    def split(self, pieces: Iterable[str]) -> Iterator[tuple[str, bool]]:
        """All of a line in order, saying of each part whether it is a match."""
        text, done = "", 0  # a letter that is done stays, to show whether a word may start after it
        for piece, is_last in self._with_last(pieces):
            text += piece
            settled = len(text) if is_last else len(text) - self._reach
            for start, end in self._best(text, done, not is_last):
                if start < settled:
                    yield from ((text[done:start], False), (text[start:end], True))
                    done = end
            if done < settled:
                yield text[done:settled], False
                done = settled
            text, done = text[max(done - 1, 0) :], min(done, 1)

    def _best(self, text: str, first: int, cut_end: bool) -> list[Span]:
        """Of matches that overlap, the nearest stays, then the first, then the longest."""
        taken, spans = bytearray(len(text)), []
        folded = self._fold(text)
        found = [match for finder in self._finders for match in finder.matches(folded, first > 0, cut_end)]
        for start, end, _ in sorted(found, key=lambda match: (match[2], match[0], -match[1])):
            if first <= start < end and taken.find(1, start, end) < 0:
                taken[start:end] = b"\1" * (end - start)
                spans.append((start, end))
        return sorted(spans)

    def _with_last(self, pieces: Iterable[str]) -> Iterator[tuple[str, bool]]:
        """Where a match may be of any length, the line is held whole after all."""
        remaining = iter(["".join(pieces)] if self._reach == sys.maxsize else pieces)
        held = next(remaining, "")
        for piece in remaining:
            yield held, False
            held = piece
        yield held, True


def _without_case(text: str) -> str:
    """Folded letter for letter, so that positions stay: `ß` is not `ss`."""
    folded = text.casefold()
    if len(folded) == len(text):
        return folded
    growing = [letter for letter in set(text) if len(letter.casefold()) > 1]
    return _fold_around(text, growing)


def _fold_around(text: str, growing: list[str]) -> str:
    if not growing:
        return text.casefold()
    letter, *others = growing
    return letter.lower()[0].join(_fold_around(part, others) for part in text.split(letter))
