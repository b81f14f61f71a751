"""How likely a word is, alone and after another, by the documents that have them.

It is a bigram model, interpolated with co-occurrence and with the word's own frequency (Jelinek and Mercer
1980). Nothing is stored for it: pairs are counted in the index. A cost is minus a probability's logarithm.
"""

from math import inf, log

from nearkey.fulltext.index import Index
from nearkey.fulltext.planning.planner import Planner
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.plan import NOTHING, Boolean, Leaf, Node
from nearkey.fulltext.segment.dictionary import Term
from nearkey.fulltext.text.analysis import ALIAS
from nearkey.fulltext.text.words import split_words
from nearkey.lexicon.spelling.candidates import Prior

_UNSEEN_WORDS = 10_000  # added to the documents' own, so that no word of a small collection seems common
# A query's next word follows the last in some document, or is elsewhere in one, or has nothing to do with it.
_ADJACENT, _TOGETHER, _UNRELATED = 0.4, 0.3, 0.3
_DISCOUNT = 0.5  # from the count of a pair, since one that is seen once is mostly chance
_MOST_COUNTED = 200  # documents for one pair
_WORK = 4_000_000  # postings and words of stored text that one call may read, of which one pair gets a part
_PAIR_SHARE = 8
_SEARCH_WORK = 500  # what a search costs, in postings, before it has read any


class LanguageModel(Prior):
    """For one call. Once that has done its share of work, further words are taken to be unrelated."""

    def __init__(self, index: Index) -> None:
        self.index, self._planner = index, Planner(index, None)
        self._words = index.mean_length * index.size + _UNSEEN_WORDS
        self.rarest = log(self._words)  # the cost of a word that one document has
        self._counts: dict[str, int] = {}
        self._terms: dict[str, Term | None] = {}
        self._pairs: dict[tuple[str, str], tuple[float, bool]] = {}
        self._work = float(_WORK)
        inverted = "inverted" in index.layouts
        self._together_work = 1 if inverted else index.mean_length
        self._has_positions = inverted and index.schema.positions

    def cost_of(self, key: str) -> float:
        count = self.count(key)
        return self.rarest - log(count) if count else inf

    def cost_as_typed(self, word: str) -> float:
        """A stem has few forms, so the more documents have it, the less likely is one that none writes."""
        if self.count(word):
            return self.cost_of(word)
        term = self.term(word)
        return self.rarest + (log(term.documents) if term and not term.text.startswith(ALIAS) else 0)

    def count(self, word: str) -> int:
        """How many documents have the term of a word that some document writes so."""
        count = self._counts.get(word)
        if count is None:
            count = self.index.dictionary.count(word)
            if 0 < count <= self.index.deleted and self.term(word) is None:
                count = 0
            self._counts[word] = count
        return count

    def term(self, word: str) -> Term | None:
        """The commonest by which a search finds the word, or else its alias. A live document has it."""
        if word not in self._terms:
            dictionary = self.index.dictionary
            terms = sorted(dictionary.terms(word, word), key=lambda term: -term.documents)
            self._terms[word] = next(filter(self._is_live, terms), None) or self.alias(word)
        return self._terms[word]

    def alias(self, word: str) -> Term | None:
        term = self.index.dictionary.entry(self.index.analyzer.term(ALIAS + word))
        return term if self._is_live(term) else None

    def _is_live(self, term: Term) -> bool:
        return term.documents > self.index.deleted or bool(term.documents and self.index.holder(Leaf(term)))

    def phrase(self, words: list[str]) -> Node:
        terms = [term for word in words if (term := self.term(word))]
        return self._planner.phrase([*map(Leaf, terms)], None) if len(terms) == len(words) else NOTHING

    def has_linked(self, text: str) -> bool:
        """Whether words with signs between them, such as `e-mail`, are found as they stand or joined up."""
        words = split_words(text)
        joined = self.term("".join(words))
        return bool(joined) or (len(words) > 1 and all(map(self.are_neighbours, words, words[1:])))

    def following(self, before: str, word: str) -> float:
        """What a word costs more, or less, for the one before it."""
        return self._pair(before, word)[0]

    def are_neighbours(self, before: str, word: str) -> bool:
        return self._pair(before, word)[1]

    def holders(self, node: Node, most: int) -> list[tuple[int, int]]:
        """The segment and the ordinal of some live documents that match."""
        return [found[1:] for found in self._collect(node, most).drain()]

    def _collect(self, node: Node, most: int) -> TopCollector:
        collector = TopCollector(most)
        collector.satisfied_by_any = True
        if node is not NOTHING:
            self.index.searcher().rank(node, self.index.scoring(), collector)
        return collector

    def _pair(self, before: str, word: str) -> tuple[float, bool]:
        first, second = self.term(before), self.term(word)
        if first is None or second is None:
            return -log(_UNRELATED), False
        texts = first.text, second.text
        if texts not in self._pairs:
            self._pairs[texts] = self._counted_pair(first, second)
        return self._pairs[texts]

    def _counted_pair(self, first: Term, second: Term) -> tuple[float, bool]:
        rarer, product = min(first.documents, second.documents), first.documents * second.documents
        if not self._afford(rarer * self._together_work):
            return 0.0, False
        leaves: list[Node] = [Leaf(first), Leaf(second)]
        together = self._collect(Boolean(leaves, [], []), _MOST_COUNTED).count
        candidates = together if together < _MOST_COUNTED else rarer
        adjacent = 0
        if together and self._afford(rarer if self._has_positions else candidates * self.index.mean_length):
            adjacent = self._collect(self._planner.phrase(leaves, None), _MOST_COUNTED).count
        lift = _UNRELATED + _ADJACENT * _lift(adjacent, product / self._words)
        if first.text != second.text:
            lift += _TOGETHER * _lift(together, product * self.index.mean_length / self._words)
        return -log(lift), adjacent > 0

    def _afford(self, work: float) -> bool:
        if work > min(self._work, _WORK / _PAIR_SHARE):
            return False
        self._work -= work + _SEARCH_WORK
        return True


def _lift(count: int, by_chance: float) -> float:
    """How many times commoner a pair is than chance makes it. One too common to count is not rarer."""
    return max((count - _DISCOUNT) / by_chance, float(count == _MOST_COUNTED))
