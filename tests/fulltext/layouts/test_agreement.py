"""Random queries after random updates, against brute force and SQLite FTS5, in every layout."""

import math
import random
import sqlite3
from contextlib import closing

import pytest

import nearkey
from fulltext import model
from nearkey.fulltext.layouts import LAYOUTS
from nearkey.fulltext.query.scoring import K1, B
from nearkey_formats.collection import coded_length, length_code

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


def histories(path, rng, sizes, make=model.random_document, **options):
    """A collection and a dict after each of some batches of changes, with the file opened anew."""
    documents = {}
    if options.get("layouts", "inverted") != "inverted":  # only postings need length, to fill their blocks
        sizes = [-(-size // 16) for size in sizes[:3]]
    for size in sizes:
        with nearkey.open(path, durable=False) as db:
            model.change(db.collection("docs", **options), documents, rng, size, make)
        with nearkey.open(path, readonly=True) as db:
            yield db.collection("docs"), documents
            assert db.check() == []


def ids(hits):
    return [hit.id for hit in hits]


@pytest.mark.parametrize(("seed", "positions"), [(1, True), (2, True), (3, False)])
def test_expressions_find_what_brute_force_finds(path, layout, seed, positions):
    rng = random.Random(seed)
    sizes = [400 if positions else 100, 1, 30, 3, 90]
    for docs, documents in histories(path, rng, sizes, layouts=layout, positions=positions):
        assert list(docs.items()) == list(documents.items())
        analysed = {id: model.words_by_field(document) for id, document in documents.items()}
        for _ in range(40):
            query = model.random_query(rng)
            text = model.expression(query)
            expected = [id for id, fields in analysed.items() if model.matches(query, fields)]
            assert sorted(ids(docs.query(text, limit=None))) == sorted(expected), text
            assert docs.count(text) == len(expected), text


@pytest.mark.parametrize("seed", [4, 5])
def test_expressions_find_what_fts5_finds(path, layout, seed):
    rng = random.Random(seed)
    for docs, documents in histories(path, rng, [1500, 100, 2, 10], layouts=layout):
        with closing(sqlite3.connect(":memory:")) as peer:
            peer.execute("create virtual table t using fts5(id unindexed, title, body)")
            rows = [(id, each.get("title"), each.get("body")) for id, each in documents.items()]
            peer.executemany("insert into t values (?, ?, ?)", rows)
            for _ in range(60):
                query = model.random_query(rng, extended=False)
                found = peer.execute("select id from t where t match ?", [model.fts5_expression(query)])
                text = model.expression(query)
                assert set(ids(docs.query(text, limit=None))) == {id for (id,) in found}, text


def random_search(rng):
    clauses = (
        rng.choice(["", "", "", "", "+", "-"]) + model.quoted(model.random_words(rng)) for _ in range(6)
    )
    return " ".join(list(clauses)[: rng.randint(1, 6)])


def drifting_text(rng):
    return model.random_text(rng, rng.choice([2, 8, 8, 40, 300]))


@pytest.mark.parametrize("make", [model.random_document, drifting_text])
def test_pruning_gives_exactly_the_hits_of_an_exhaustive_run(path, layout, make):
    rng = random.Random(6)
    for docs, documents in histories(path, rng, [6000, 600, 40, 3], make, layouts=layout):
        order = {id: place for place, id in enumerate(documents)}
        for _ in range(50):
            weights = rng.choice([None, None, {"title": 5}, {"body": 0.1, "text": 3}, {"title": 0}])
            find, text, options = rng.choice(
                [
                    (docs.search, random_search(rng), {"typos": rng.choice([0, "auto"])}),
                    (docs.search, model.random_text(rng, 8), {"typos": rng.choice([0, "auto"])}),
                    (docs.search, random_search(rng), {"ranking": "bm25"}),
                    (docs.search, model.random_text(rng, 3), {"prefix": True}),
                    (docs.search, model.random_text(rng, 3)[:-1], {"prefix": True, "require": "all"}),
                    (docs.query, model.expression(model.random_query(rng, 2)), {}),
                ]
            )
            everything = find(text, limit=None, weights=weights, **options)
            assert everything == sorted(everything, key=lambda hit: (-hit.score, order[hit.id]))
            for offset, limit in (0, 1), (0, 10), (7, 40):
                page = find(text, limit=limit, offset=offset, weights=weights, **options)
                assert page == everything[offset : offset + limit], text


def test_scores_are_those_of_bm25(db, layout):
    rng = random.Random(7)
    documents = {str(number): model.random_document(rng) for number in range(300)}
    docs = db.collection("docs", layouts=layout)
    pairs = list(documents.items())
    for part in pairs[:280], pairs[280:]:
        docs.update(part)
    analysed = {id: model.words_by_field(document) for id, document in documents.items()}
    lengths = {id: sum(map(len, fields.values())) for id, fields in analysed.items()}
    mean = sum(lengths.values()) / len(lengths)

    def score(word, id):
        holders = sum(any(word in words for words in fields.values()) for fields in analysed.values())
        times = 3 * analysed[id].get("title", []).count(word) + analysed[id].get("body", []).count(word)
        norm = K1 * (1 - B + B * coded_length(length_code(lengths[id])) / mean)
        return math.log(1 + (300 - holders + 0.5) / (holders + 0.5)) * times * (K1 + 1) / (times + norm)

    for _ in range(10):
        words = rng.choices(model.WORDS, k=3)
        hits = docs.search(" ".join(words), typos=0, weights={"title": 3}, ranking="bm25")
        assert len(hits) == 10
        for hit in hits:
            assert hit.score == pytest.approx(sum(score(word, hit.id) for word in words), abs=1e-8)


def test_explanations_add_up_and_every_hit_has_highlights(db, layout):
    rng = random.Random(8)
    docs = db.collection("docs", layouts=layout)
    model.change(docs, {}, rng, 200)
    for _ in range(150):
        text = model.expression(model.random_query(rng, 2))
        for hit in docs.query(text, limit=2, weights={"title": 2}):
            parts = docs.explain(hit)
            assert sum(part.score for part in parts) == pytest.approx(hit.score, abs=1e-8), text
            assert all(part.frequency for part in parts)
            assert docs.highlights(hit) or not parts, text
        text, prefix = model.random_text(rng, 4), rng.random() < 0.3
        for hit in docs.search(text, limit=2, weights={"title": 2}, prefix=prefix):
            assert sum(part.score for part in docs.explain(hit)) == pytest.approx(hit.score, abs=1e-8), text
            assert docs.highlights(hit), text
