"""Documents that give a segment every kind of part, and calls that between them read each."""

from fulltext import model
from tools.specimens import some_words

COMMON = " ".join(model.WORDS[:2])


def batch(rng, first, count, rare=0):
    for number in range(first, first + count):
        document = model.random_document(rng) | {"price": number % 9 / 2, "tags": model.WORDS[: number % 3]}
        document["note"] = " ".join([rng.choice(["Wi-Fi runs", "C++ running"]), *some_words(rng, rare)])
        yield str(number), document


def create(db, positions=True):
    return db.collection("docs", language="english", positions=positions, filterable=["price", "tags"])


def reads(docs, word=COMMON):
    def show(hit):
        return docs.snippet(hit), docs.explain(hit)

    yield lambda: list(map(show, docs.search(f"{word} abcab wifi running", limit=2)))
    yield lambda: docs.search(f'+{word} "{word}" c++', weights={"title": 2}, require="all")
    yield lambda: [docs.search(text, prefix=True, documents=True).snippets() for text in ("ab", "aaa runnni")]
    yield lambda: docs.query(f'body:"{word}" OR a* NEAR/2 *c OR NOT title:*', limit=None)
    yield lambda: docs.search(
        word, where={"price": {">": 1}, "tags": model.WORDS[:2]}, total=True, boost="price"
    )
    yield lambda: docs.search("", sort=["-price", "tags"], facets=["tags", "price", "note"])
    yield lambda: docs.search(word, sort="tags", facets="price", where=[{"tags": None}, {"price": {"!=": 2}}])
    yield lambda: (docs.count("?* price:<3"), docs.did_you_mean("abcab"), docs.similar(word))
    yield lambda: (list(docs), list(docs.values()), docs.get("20"), "x" in docs)
