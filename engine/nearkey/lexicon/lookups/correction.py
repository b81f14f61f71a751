"""`Lexicon.correct`: the spelling corrector over a lexicon's terms, with their weights as its prior."""

from __future__ import annotations

from functools import partial

from nearkey.lexicon.folding import fold
from nearkey.lexicon.spelling.candidates import Candidates
from nearkey.lexicon.spelling.running_text import Corrector, lowered

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nearkey.lexicon.spelling.frequencies import Frequencies
    from nearkey.lexicon.store import LexiconStore


def correct(store: LexiconStore, text: str) -> str:
    indexes, frequencies = store.indexes("auto"), store.frequencies()
    candidates = Candidates([(segment.reader.forward, index) for segment, index in indexes], frequencies)
    if store.folding:
        return Corrector(candidates, fold, partial(_unfolded, frequencies)).correct(text)
    return Corrector(candidates, lowered, lambda key, typed: key).correct(text)


def _unfolded(frequencies: Frequencies, key: str, typed: str) -> str:
    """Of a key's terms, the one that was typed, or else the heaviest."""
    terms = frequencies.terms_of(key)
    return min(terms, key=lambda each: (lowered(each[1]) != typed, -each[0], each[1]))[1]
