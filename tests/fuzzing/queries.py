"""Strings of syntax, words and odd characters, given to all that parses what people type."""

import contextlib

import nearkey
from frozen.recipe import LAYOUTS, WORDS, build

SYNTAX = ["AND", "OR", "NOT", "NEAR", "NEAR/", "title:", "body.year:", *'()""~*?+-:/\\%_[]^.,']
ODDITIES = [
    "0",
    "1",
    "9",
    "9" * 30,
    "\0",
    "\n",
    "\u0301",
    "\ud800",
    "\U0001f600",
    "ß",
    "İ",
    "ﬃ",
    "²",
    "x" * 300,
]


def prepare(folder):
    with nearkey.open(folder / "sample.nk", durable=False) as db:
        build(db)

    def trial(rng):
        pieces = [
            rng.choice(rng.choice([SYNTAX, SYNTAX, WORDS, WORDS, ODDITIES])) for _ in range(rng.randrange(9))
        ]
        text = "".join(piece + rng.choice(["", " "]) for piece in pieces) * rng.choice([1, 1, 1, 1, 2, 70])
        with nearkey.open(folder / "sample.nk", readonly=True) as db:
            look_up(db.lexicon(rng.choice(["words", "folded"])), text, rng.randrange(4))
            search(db.collection(rng.choice(["documents", "bare"])), text)
            return query(db.collection("documents"), text, rng.choice(list(LAYOUTS)))

    return trial


def look_up(lexicon, text, edits):
    assert lexicon.correct(text).count("\n") == text.count("\n")
    for call in lexicon.near, lexicon.complete, lexicon.like, lexicon.suggest:
        with contextlib.suppress(nearkey.Error):
            call(text, edits)


def search(documents, text):
    """Whatever is typed, there is no error."""
    documents.did_you_mean(text)
    for hit in documents.search(text, limit=2):
        assert hit.score > 0
        documents.snippet(hit)


def query(documents, text, layout):
    try:
        hits = documents.query(text, limit=None, layout=layout)
    except nearkey.QuerySyntaxError as error:
        assert 0 <= error.position <= len(text)
        return False
    except nearkey.LimitError:
        return False
    assert len(hits) == documents.count(text)
    return True
