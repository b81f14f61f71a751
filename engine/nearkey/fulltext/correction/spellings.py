"""How documents write what the index has only folded: with which accents, and with which signs between."""

from collections import Counter
from collections.abc import Iterator

from nearkey.fulltext.correction.language_model import LanguageModel
from nearkey.fulltext.query.plan import Leaf, Node
from nearkey.fulltext.results.highlighter import Highlighter
from nearkey.fulltext.text.words import split_words, word_spans
from nearkey.lexicon.spelling.running_text import lowered
from nearkey.matching import distance

_MOST_DOCUMENTS = 32  # in which one form of a stem is sought
_VOTERS = 5  # documents that decide between `ice cream` and `ice-cream`
_BYTES = 32 << 20  # of documents that one call may read; after that, words are given folded
_LONGEST = 256  # characters of a spelling, marks and all
_LINKS = frozenset("-'._/&\N{RIGHT SINGLE QUOTATION MARK}")


class Spellings:
    """For one call. All that it gives is in lower case."""

    def __init__(self, model: LanguageModel) -> None:
        self._model, self._word = model, model.index.analyzer.word
        self._bytes = _BYTES
        self._words: dict[str, str] = {}

    def of_word(self, word: str) -> str:
        if word not in self._words:
            self._words[word] = self._find_word(word)
        return self._words[word]

    def _find_word(self, word: str) -> str:
        """If no document that is read has this form of its stem, the most similar form that one has."""
        term = self._model.term(word)
        if term is None:
            return word
        others = set()
        for most in 1, _MOST_DOCUMENTS:
            for spelling in self._written(Leaf(term), most):
                if self._word(spelling) == word:
                    return spelling
                others.add(spelling)
        if term.documents > _MOST_DOCUMENTS + self._model.index.deleted and "".join(others).isascii():
            return word
        return min(others, key=lambda other: (distance(self._word(other), word), other), default=word)

    def of_joined(self, word: str) -> str | None:
        """`e-mail` for `email`."""
        alias = self._model.alias(word)
        spellings = self._written(Leaf(alias), _VOTERS) if alias else ()
        return _commonest(
            each
            for each in spellings
            if len(parts := split_words(each)) > 1 and self._word("".join(parts)) == word
        )

    def sign_between(self, before: str, word: str) -> str:
        """That which most often parts two words where they are neighbours."""
        if not self._model.are_neighbours(before, word):
            return " "
        pairs = self._written(self._model.phrase([before, word]), _VOTERS)
        signs = (each[spans[0][1] : spans[1][0]] for each in pairs if len(spans := word_spans(each)) == 2)
        return _commonest(sign if sign in _LINKS else " " for sign in signs) or " "

    def _written(self, node: Node, most: int) -> Iterator[str]:
        index = self._model.index
        for segment, ordinal in self._model.holders(node, most) if self._bytes > 0 else ():
            record = index.readers[segment].documents.record(ordinal)
            self._bytes -= len(record)
            with Highlighter(node, index.schema.highlighters) as highlighter:
                found = dict.fromkeys(each for _, each in highlighter.occurrences(node, record))
            yield from (lowered(each) for each in found if len(each) <= _LONGEST)
            if self._bytes <= 0:
                return


def _commonest(texts: Iterator[str]) -> str | None:
    counts = Counter(texts)
    return min(counts, key=lambda text: (-counts[text], text), default=None)
