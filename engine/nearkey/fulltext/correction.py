"""Did you mean: a text with each unknown or improbable word replaced by the likeliest that documents have."""

from unicodedata import normalize

from nearkey.fulltext.index import Index
from nearkey.fulltext.planning.planner import allowed_edits
from nearkey.fulltext.query.plan import Leaf
from nearkey.fulltext.results.highlighter import Highlighter
from nearkey.fulltext.segment.dictionary import Term
from nearkey.fulltext.segment.term_sets import words_near
from nearkey.fulltext.text.words import word_spans

_CERTAIN_ODDS = 1000  # a known word is taken for a slip if another, one edit away, is so much commoner


def corrected(text: str, index: Index) -> str | None:
    pieces, at = [], 0
    for start, end in word_spans(text):
        if meant := _meant(text[start:end], index):
            pieces += [text[at:start], _cased_as(text[start:end], meant)]
            at = end
    return "".join([*pieces, text[at:]]) if pieces else None


def _meant(spelling: str, index: Index) -> str | None:
    """The nearest word, and of those the commonest. One that only deleted documents have does not count."""
    word = index.analyzer.word(spelling)
    edits = allowed_edits(word, "auto")
    if not edits or word in index.analyzer.stop_words:
        return None
    known = sum(term.documents for term in index.dictionary.terms(word, spelling) if index.holder(Leaf(term)))
    if known * _CERTAIN_ODDS > index.size:
        return None
    candidates = [
        (distance, other, term)
        for other, distance in sorted(words_near(index.dictionary, word, 1 if known else edits).items())
        for term in index.dictionary.terms(other)
    ]
    for _, other, term in sorted(candidates, key=lambda each: (each[0], -each[2].documents)):
        if term.documents >= known * _CERTAIN_ODDS and (holder := index.holder(Leaf(term))):
            return _as_written(other, term, holder, index)
    return None


def _as_written(word: str, term: Term, holder: tuple[int, int], index: Index) -> str:
    """The word with its accents, if the document has this very form of the term."""
    segment, ordinal = holder
    with Highlighter(Leaf(term), index.schema.highlighters) as highlighter:
        found = highlighter.occurrences(Leaf(term), index.readers[segment].documents.record(ordinal))
    spellings = (each for _, each in found if len(each) <= 4 * len(word))
    return next(
        (normalize("NFC", each.lower()) for each in spellings if index.analyzer.word(each) == word), word
    )


def _cased_as(typed: str, meant: str) -> str:
    return meant.upper() if typed.isupper() else meant.capitalize() if typed.istitle() else meant
