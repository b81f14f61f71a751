"""The likeliest keys for a run of typed words: a beam search for the cheapest path through their letters.

A step of a path explains some letters by a key, or leaves them as an unknown word. It need not start or end
where a typed word does, which is how words are joined and split. Costs are minus logarithms of probabilities.
"""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate
from math import inf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    Reading = tuple[int, float, str]  # where its letters end, its cost, and its key
    Following = Callable[[str, str, bool], float]

    class Source(Protocol):
        """Candidates, or a choice among them."""

        def holds(self, typed: str) -> bool: ...
        def starting_at(self, typed: str, start: int, mistyped: bool) -> list[Reading]: ...
        def near(self, typed: str, max_distance: int) -> list[Reading]: ...

    # Its cost; its last step's key, or "" for an unknown word; where that starts; and the path up to there.
    Path = tuple[float, str, int, "Path | None"]
    Step = tuple[int, int, str]

STRAY_SPACE = 7.0
MISSING_SPACE = 4.5  # for the first in a typed word: who has left out one has likely left out all
AMONG_KEYS = 1.5  # more for joining words that are all keys, such as `shock wave`
UNKNOWN_WORD = 9.0
UNKNOWN_LETTER = 2.5
UNKNOWN_NAME = 4.0  # in place of UNKNOWN_WORD
UNKNOWN_PART = 14.0  # likewise, for a part of a typed word

# A place is not gone on from if one of the next few has been reached at a cost that is less by this much.
_BEAM = 4.0
_MISTYPED_BEAM = 1.0
_LOOK_AHEAD = 24
_NEIGHBOUR_BEAM = 14.0  # a step that is so far behind the best to its end is not saved by its neighbours
_PATHS = 8  # that are kept for each place, if a key's cost depends on the one before it
_TWO_EDITS_FROM = 4  # letters
_THREE_EDITS = range(8, 20)


def decode(
    words: Sequence[str],
    candidates: Source,
    unknown: Sequence[float] = (),
    following: Following | None = None,
) -> list[Step]:
    """The steps of the best path, as (start, end, key) among the letters of all the words.

    `words` are not empty, and are in the form that `candidates` takes. `unknown` has the cost of leaving
    each as it is. `following(before, key, spaced)` adds to a key's cost, or takes from it, for the key before
    it and for whether a space was typed between them. With it, a word that is a key may be read as another;
    without it, only the spaces around that may be mended.
    """
    return _Lattice(words, candidates, following).best_path(unknown or [*map(unknown_cost, words)])


def unknown_cost(word: str, is_name: bool = False) -> float:
    return (UNKNOWN_NAME if is_name else UNKNOWN_WORD) + UNKNOWN_LETTER * len(word)


class _Lattice:
    def __init__(self, words: Sequence[str], candidates: Source, following: Following | None) -> None:
        self._words, self._candidates, self._following = words, candidates, following
        self._letters = "".join(words)
        self._bounds = [0, *accumulate(map(len, words))]
        self._misspelled = [not candidates.holds(word) for word in words]
        self._doubted = [*(self._misspelled if following is None else [True] * len(words)), False]
        self._costs = [0.0] + [inf] * len(self._letters)  # of the best path to each place
        self._paths: dict[int, list[Path]] = {0: [(0.0, "", 0, None)]}

    def best_path(self, unknown: Sequence[float]) -> list[Step]:
        for number in range(len(self._words)):
            if self._doubted[number]:
                self._explain_whole(number, unknown[number])
            self._explain_parts(number)
        steps, end = [], len(self._letters)
        _, key, start, before = self._paths[end][0]
        while before is not None:
            steps.append((start, end, key))
            end = start
            _, key, start, before = before
        return steps[::-1]

    def _explain_whole(self, number: int, unknown: float) -> None:
        """A typed word as an unknown one, or with more edits than `_explain_parts` allows."""
        word, start, end = self._words[number], self._bounds[number], self._bounds[number + 1]
        self._extend(start, end, unknown, "")
        found = self._candidates.near(word, 1 + (len(word) >= _TWO_EDITS_FROM)) if len(word) > 1 else []
        if not found and len(word) in _THREE_EDITS:
            found = self._candidates.near(word, 3)
        for _, cost, key in found:
            self._extend(start, end, cost + MISSING_SPACE * key.count(" "), key)

    def _explain_parts(self, number: int) -> None:
        """Go on from each place in a typed word. An unknown part starts where that is cheapest."""
        costs, first, end = self._costs, self._bounds[number], self._bounds[number + 1]
        doubted, unknown_start = self._doubted[number], first
        for start in range(first, end):
            if doubted and start > first:
                cost = self._add_unknown_part(unknown_start, start, first)
                if costs[start] + UNKNOWN_PART < cost:
                    unknown_start = start
            if costs[start] == inf:
                continue
            behind = costs[start] - min(costs[start + 1 : start + _LOOK_AHEAD]) if start > first else 0
            if behind <= _BEAM:
                mistyped = doubted and behind <= _MISTYPED_BEAM
                self._add(number, start, self._candidates.starting_at(self._letters, start, mistyped))
            if start == first and not doubted and self._doubted[number + 1]:
                found = self._candidates.starting_at(self._letters, start, True)
                self._add(number, start, [each for each in found if each[0] > end])
        if unknown_start > first:
            self._add_unknown_part(unknown_start, end, first)

    def _add_unknown_part(self, start: int, end: int, first: int) -> float:
        """Gives the cost of the path that ends so."""
        cost = UNKNOWN_PART + UNKNOWN_LETTER * (end - start) + (MISSING_SPACE if start == first else 0)
        self._extend(start, end, cost, "")
        return self._costs[start] + cost

    def _add(self, number: int, start: int, found: list[Reading]) -> None:
        """Steps from a place in a typed word, each with the cost of the spaces that it adds or removes."""
        bounds = self._bounds
        first, word_end = bounds[number], bounds[number + 1]
        for end, cost, key in found:
            spaces = 0
            if end < word_end and start == first:
                cost += MISSING_SPACE
            elif end > word_end:
                last = bisect_left(bounds, end, number)
                cost += MISSING_SPACE if end < bounds[last] else 0
                spaces = last - number - 1
                joined = start == first and end == bounds[last] and " " not in key
                if joined and not any(self._misspelled[number:last]):
                    cost += AMONG_KEYS
            if spaces or " " in key:
                spaces -= key.count(" ")
                cost += STRAY_SPACE * spaces if spaces > 0 else MISSING_SPACE * -spaces
            self._extend(start, end, cost, key)

    def _extend(self, start: int, end: int, cost: float, key: str) -> None:
        """Offer a step. Equal costs go by the key, so that the order of the offers does not matter."""
        if self._following is not None:
            self._extend_each(start, end, cost, key, self._following)
            return
        cost += self._costs[start]
        if cost < self._costs[end] or (cost == self._costs[end] and key < self._paths[end][0][1]):
            self._costs[end] = cost
            self._paths[end] = [(cost, key, start, self._paths[start][0])]

    def _extend_each(self, start: int, end: int, cost: float, key: str, following: Following) -> None:
        """Keep the best path that ends with each key."""
        spaced = self._bounds[bisect_left(self._bounds, start)] == start
        offers: list[Path] = [
            (path[0] + cost + (following(path[1], key, spaced) if path[1] and key else 0), key, start, path)
            for path in self._paths[start]
            if path[0] + cost <= self._costs[end] + _NEIGHBOUR_BEAM
        ]
        if not offers:
            return
        best: dict[str, Path] = {}
        for path in sorted(offers + self._paths.get(end, []), key=lambda path: path[:3]):
            best.setdefault(path[1], path)
        self._paths[end] = list(best.values())[:_PATHS]
        self._costs[end] = self._paths[end][0][0]
