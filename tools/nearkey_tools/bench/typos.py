"""Typing errors for benchmarks' queries."""

from collections.abc import Mapping, Sequence
from random import Random

_SHORTEST_MISTYPED = 5


def mistype(word: str, letters: str, rng: Random) -> str:
    """Another word, one edit away: one of `letters` put in or put for another, a letter lost, or a swap."""
    at = rng.randrange(len(word))
    before, letter, after = word[:at], word[at], word[at + 1 :]
    slip = rng.choice(letters)
    edits = [slip + letter + after, slip + after, after, after[:1] + letter + after[1:]]
    return rng.choice([typed for edit in edits if (typed := before + edit) not in (word, "")])


def mistyped_sample(words: Sequence[str], edits: int, count: int, rng: Random) -> list[tuple[str, str]]:
    """Random words after some edits, each with the word that it was."""
    typed = chosen = rng.choices(words, k=count)
    letters = "".join(chosen)
    for _ in range(edits):
        typed = [mistype(word, letters, rng) for word in typed]
    return list(zip(typed, chosen, strict=True))


def mistype_some(words: list[str], letters: str, rng: Random) -> list[str]:
    """The words, where each of five letters or more has an even chance of one error."""
    return [
        mistype(word, letters, rng)
        if len(word) >= _SHORTEST_MISTYPED and word.isalpha() and rng.random() < 0.5
        else word
        for word in words
    ]


class Typist:
    """Mistypes phrases: by some real misspellings, each with the word meant, or else by random edits."""

    def __init__(self, letters: str, meant: Mapping[str, str] | None, rng: Random) -> None:
        self._letters, self._rng, self._real = letters, rng, meant is not None
        self._misspellings: dict[str, list[str]] = {}
        for wrong, right in (meant or {}).items():
            if wrong.isalpha() and wrong.islower():
                self._misspellings.setdefault(right, []).append(wrong)

    def phrase(self, words: Sequence[str], mistyped: float, stray: float, missing: float) -> str:
        """With these chances a word is mistyped, has a space in it, and has none before it."""
        rng, typed = self._rng, ""
        for word in words:
            if rng.random() < mistyped:
                word = self._mistyped(word)
            if len(word) > 3 and rng.random() < stray:
                at = rng.randrange(1, len(word))
                word = f"{word[:at]} {word[at:]}"
            typed += word if not typed or rng.random() < missing else f" {word}"
        return typed

    def _mistyped(self, word: str) -> str:
        if self._real:
            return self._rng.choice(self._misspellings.get(word, [word]))
        return mistype(word, self._letters, self._rng) if len(word) > 2 else word
