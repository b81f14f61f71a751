"""Strings of syntax, words and odd characters, given to all that parses what people type."""

import contextlib
import math

import nearkey
from frozen.recipe import LAYOUTS, WORDS, build

SYNTAX = ["AND", "OR", "NOT", "NEAR", "NEAR/", "title:", "body.year:", *'()""~*?+-:/\\%_[]^.,']
SYNTAX += [
    "body.year:>",
    "title:=",
    "body.year:[",
    " TO ",
    "1950",
    "true",
    "null",
    "Wi-Fi",
    "C++",
    *"<>=!{}#&",
]
FIELDS = ["title", "body", "body.year", "flags", "sizes", "odd", "text", "absent", "", ".", "\ud800"]
VALUES = [None, True, 0, -0.0, 1950, 10**400, 0.1, math.inf, math.nan, "", "ledger 7", "\ud800", b"x", [], {}]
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
        db.collection("bare").build("names")
        columns = db.collection("columns", filterable=FIELDS[:7], synonyms={"ship": ["ledger 7", "horn"]})
        for start in range(3):
            columns.update(list(db.collection("documents").items())[start::3])
        del columns["note-1"]

    def trial(rng):
        pieces = [
            rng.choice(rng.choice([SYNTAX, SYNTAX, WORDS, WORDS, ODDITIES])) for _ in range(rng.randrange(9))
        ]
        text = "".join(piece + rng.choice(["", " "]) for piece in pieces) * rng.choice([1, 1, 1, 1, 2, 70])
        with nearkey.open(folder / "sample.nk", readonly=True) as db:
            look_up(db.lexicon(rng.choice(["words", "folded"])), text, rng.randrange(4))
            search(db.collection(rng.choice(["documents", "bare"])), text)
            select(db.collection(rng.choice(["documents", "columns"])), text, rng)
            match(db.collection("bare"), text)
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


def condition(rng, depth=2):
    if not depth or rng.random() < 0.4:
        return rng.choice(VALUES)
    members = [condition(rng, depth - 1) for _ in range(rng.randrange(3))]
    operators = rng.choices(["<", "<=", ">", ">=", "!=", "all", "~"], k=len(members))
    return rng.choice([members, *[dict(zip(operators, members, strict=True))] * 2])


def select(documents, text, rng):
    """Options that are refused get our own error. With any others, a page is the start of all the hits."""
    where = [{rng.choice(FIELDS): condition(rng)} for _ in range(2)]
    choices = {
        "prefix": True,
        "require": "all",
        "operators": False,
        "where": rng.choice([where, where[0]]),
        "sort": [rng.choice(["", "-"]) + field for field in rng.sample(FIELDS, 2)],
        "facets": rng.sample(FIELDS, 2),
        "boost": rng.choice(FIELDS),
        "documents": True,
    }
    options = dict(rng.sample(list(choices.items()), rng.randrange(4)))
    try:
        every = documents.search(text, limit=None, total=True, **options)
    except (nearkey.OptionError, nearkey.LimitError):
        return
    first = documents.search(text, limit=3, **options)
    assert every.total == len(every), options
    assert [hit.id for hit in first] == [hit.id for hit in every[:3]], options
    assert len(first.snippets()) == len(first)


def match(documents, text):
    every = documents.match(text, limit=None)
    assert documents.match(text, limit=2) == every[:2] and all(0 < hit.score <= 1 for hit in every)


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
