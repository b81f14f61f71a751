"""The lines before and after those that are selected."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nearkey_tools.grep.matcher import Span


class Line(NamedTuple):
    number: int
    pieces: Iterable[str]
    selected: bool


class Context:
    """Takes one file's blocks in order, and gives the lines to print. `owed` more are to follow the last."""

    def __init__(self, before: int, after: int) -> None:
        self.owed = 0
        self._before = before
        self._after = after
        self._held: deque[Iterable[str]] = deque(maxlen=before)
        self._number = 1  # of the next line

    def lines(self, block: str | Iterable[str], spans: list[Span]) -> Iterator[Line]:
        """A long line is selected if there is any span."""
        if not isinstance(block, str):
            yield from self._selected(block) if spans else self._other(block)
            return
        done = 0
        for start, end in spans:
            if start > done:
                yield from self._others(block[done : start - 1])
            yield from self._selected([block[start:end]])
            done = end + 1
        if done <= len(block):
            yield from self._others(block[done:])

    def _selected(self, pieces: Iterable[str]) -> Iterator[Line]:
        while self._held:
            yield Line(self._number - len(self._held), self._held.popleft(), False)
        yield Line(self._number, pieces, True)
        self._number += 1
        self.owed = self._after

    def _other(self, pieces: Iterable[str]) -> Iterator[Line]:
        if self.owed:
            yield Line(self._number, pieces, False)
            self.owed -= 1
        else:
            self._held.append(pieces)
        self._number += 1

    def _others(self, text: str) -> Iterator[Line]:
        """Only the first and the last few of these lines are split off."""
        count = text.count("\n") + 1
        first = min(self.owed, count)
        last = min(self._before, count - first)
        for line in text.split("\n", first)[:first] if first else ():
            yield from self._other([line])
        self._held.extend([line] for line in (text.rsplit("\n", last)[-last:] if last else ()))
        self._number += count - first
