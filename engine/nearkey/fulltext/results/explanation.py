"""What a query stood for, and why a document scored as it did."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from nearkey.containers.documents import decode_document
from nearkey.fulltext.index import Index
from nearkey.fulltext.query.plan import (
    SCORE_UNIT,
    Best,
    Boolean,
    Leaf,
    Near,
    Node,
    Phrase,
    field_weights,
    leaves,
)
from nearkey.fulltext.query.request import Request
from nearkey.fulltext.results.highlighting import places_of
from nearkey.fulltext.text.places import Text


class Expansion(NamedTuple):
    """A term that a query's word stands for, its distance in edits, and how many documents have it."""

    word: str
    term: str
    distance: int
    documents: int


class Contribution(NamedTuple):
    """What a query's word or phrase adds to a score. `field` lists the fields that have it, with commas."""

    word: str
    term: str
    field: str
    frequency: int
    score: float


def expansions(node: Node) -> list[Expansion]:
    found = (
        Expansion(leaf.word, leaf.term.text, leaf.distance, leaf.term.documents) for leaf in leaves(node)
    )
    return list(dict.fromkeys(found))


def explained(request: Request, plan: Node, index: Index, segment: int, ordinal: int) -> list[Contribution]:
    """The parts of the score that a request's plan gives one document."""
    text = Text(decode_document(index.readers[segment].frames.record(ordinal)), index.analyzer)
    if request.ranking != "bm25":
        total = index.vectors.score(plan, request.weights, request.ranking, segment, ordinal)
        return _shares(plan, text, request.weights, index.vectors.rarity, total)
    searcher = index.searcher(None)
    return list(
        _contributions(plan, text, lambda node: searcher.score(node, request.weights, segment, ordinal))
    )


def _contributions(node: Node, text: Text, score: Callable[[Node], int]) -> Iterator[Contribution]:
    """`score` gives what a node scores in the document."""
    units = score(node)
    if not units:
        return
    if isinstance(node, Boolean | Near):
        for part in node.operands if isinstance(node, Near) else (*node.required, *node.optional):
            yield from _contributions(part, text, score)
    elif isinstance(node, Best):
        yield from _contributions(max(node.variants, key=score), text, score)
    else:
        places = places_of(node, text)
        fields = ", ".join(dict.fromkeys(place.field for place in sorted(places)))
        yield Contribution(node.word, _terms(node, score), fields, len(places), units * SCORE_UNIT)


def _terms(node: Leaf | Phrase, score: Callable[[Node], int]) -> str:
    slots = node.slots if isinstance(node, Phrase) else [node]
    return " ".join(max(leaves(slot), key=score).term.text for slot in slots)


def _shares(
    node: Node, text: Text, weights: Mapping[str, float] | None, rarity: Callable[[str], float], score: float
) -> list[Contribution]:
    """Each term has the part of the score that it has of the inner product."""
    from nearkey.fulltext.layouts.vectors.model import plan_vector, sought_leaves

    words, parts = {leaf.term.text: leaf.word for leaf in sought_leaves(node)}, []
    for term, weight in plan_vector(node).items():
        if fields := [place.field for place in sorted(text.places(term))]:
            product = weight * rarity(term) * sum(field_weights(fields, None, weights))
            parts.append(
                Contribution(words[term], term, ", ".join(dict.fromkeys(fields)), len(fields), product)
            )
    total = sum(part.score for part in parts)
    return [part._replace(score=score * part.score / total) for part in parts] if total and score else []
