"""Synonyms in the form in which a query looks them up."""

from collections.abc import Iterable, Mapping

from nearkey.errors import LimitError
from nearkey.fulltext.text.analysis import Analyzer
from nearkey.fulltext.text.words import split_words
from nearkey_formats.limits import MAX_QUERY_WORDS

SynonymsByTerms = dict[tuple[str, ...], list[list[str]]]  # the spellings of each, by what it stands for


def synonyms_by_terms(synonyms: Mapping[str, Iterable[str]], analyzer: Analyzer) -> SynonymsByTerms:
    found: SynonymsByTerms = {}
    for text, others in synonyms.items():
        listed = found.setdefault(tuple(map(analyzer.term, _words_of(text))), [])
        listed.extend(filter(None, map(_words_of, others)))
    return found


def _words_of(synonym: str) -> list[str]:
    words = split_words(synonym, MAX_QUERY_WORDS + 1)
    if len(words) > MAX_QUERY_WORDS:
        raise LimitError(f"a synonym may have {MAX_QUERY_WORDS:,} words")
    return words
