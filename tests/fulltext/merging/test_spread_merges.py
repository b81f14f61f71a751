"""A merge that takes many commits, while documents come and go, handles change and writers die."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

import nearkey
from frozen.answers import FOLDER
from fulltext import model
from fulltext.layouts.test_agreement import ids
from nearkey.fulltext.building import SegmentWriter
from nearkey.fulltext.merging import merge, scheduler

OPTIONS = {"language": "english", "filterable": ["size"]}


def take_small_steps(patch):
    """So that a few thousand documents need a dozen commits."""
    patch(merge, "STEP_BYTES", 4096)
    patch(scheduler, "STEP_BYTES", 4096)
    patch(scheduler, "_MERGED_PER_WRITTEN", 0)


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    take_small_steps(monkeypatch.setattr)


def document(rng):
    words = " ".join(f"w{rng.randrange(4000)}ing" for _ in range(6))
    return model.random_document(rng) | {"size": rng.randrange(50), f"extra{rng.randrange(40)}": words}


def stages(docs):
    with docs._reading() as store:
        return [progress.stage for progress in store._scheduler.pending]


def assert_as_if_written_at_once(docs, documents, rng):
    assert list(docs.items()) == list(documents.items())
    analysed = {
        id: model.words_by_field({f: each[f] for f in model.FIELDS if f in each})
        for id, each in documents.items()
    }
    for _ in range(3):
        query = "words", rng.choice(model.FIELDS), model.random_words(rng)
        expected = [
            id
            for id, fields in analysed.items()
            if model.matches(query, fields) and documents[id]["size"] < 25
        ]
        assert sorted(
            ids(docs.query(model.expression(query), where={"size": {"<": 25}}, limit=None))
        ) == sorted(expected)


def start_a_merge(docs, documents, rng):
    while not stages(docs):
        model.change(docs, documents, rng, 150, document)


def test_changes_that_arrive_during_a_merge_are_kept(path):
    rng, documents, seen = random.Random(1), {}, set()
    for turn in range(70):
        with nearkey.open(path, durable=False) as db:  # so nothing but the file carries a merge on
            docs = db.collection("docs", **OPTIONS)
            model.change(docs, documents, rng, 2 if stages(docs) else 150, document)
            seen.update(stages(docs))
            if turn % 5 == 0:
                assert_as_if_written_at_once(docs, documents, rng)
                assert db.check() == []
    assert seen >= {1, 2, 3, 4}


def test_a_merge_analyses_nothing_and_gives_the_scores_of_one_segment(db, monkeypatch):
    rng, documents, docs = random.Random(2), {}, db.collection("docs", **OPTIONS)
    start_a_merge(docs, documents, rng)
    with monkeypatch.context() as patch:
        patch.delattr(SegmentWriter, "analysed")
        docs.configure(filterable=["size", "title"])
    fresh = db.collection("fresh", **OPTIONS)
    fresh.update(documents)
    for _ in range(40):
        text = f"{model.random_text(rng, 3)} w{rng.randrange(4000)}ing"
        assert docs.search(text, typos=0) == fresh.search(text, typos=0)


@pytest.mark.parametrize("change", ["clear", "reindex", "compact", "delete", "build", "drop"])
def test_whatever_replaces_its_input_ends_a_merge(db, change):
    rng, documents, docs = random.Random(3), {}, db.collection("docs", **OPTIONS)
    start_a_merge(docs, documents, rng)
    if change == "delete":
        with db.write() as txn:
            for id in documents:
                del txn.collection("docs")[id]
    calls = {"compact": db.compact, "build": lambda: docs.build("slices"), "drop": lambda: db.drop("docs")}
    if change != "delete":
        (calls.get(change) or getattr(docs, change))()
    if change in ("clear", "delete", "drop"):
        documents.clear()
    while stages(docs):
        model.change(docs, documents, rng, 1, document)
    assert_as_if_written_at_once(docs, documents, rng)


def test_a_snapshot_and_an_iterator_outlast_a_merge(db):
    rng, documents, docs = random.Random(4), {}, db.collection("docs", **OPTIONS)
    start_a_merge(docs, documents, rng)
    before = dict(documents)
    with db.read() as snapshot:
        for _ in range(40):
            model.change(docs, documents, rng, 20, document)
        assert_as_if_written_at_once(snapshot.collection("docs"), before, rng)
    with db.write() as txn:
        own = txn.collection("docs")
        for id, each in own.items():
            own[id] = each
            assert own.search("", where={"size": each["size"]}, limit=1) if id.endswith("7") else True
    assert_as_if_written_at_once(docs, documents, rng)


WRITER = """
import random, sys, nearkey
from fulltext.merging.test_spread_merges import *
take_small_steps(setattr)
with nearkey.open(sys.argv[1], durable=False) as db:
    docs = db.collection("docs", **OPTIONS)
    for number in range(len(docs), 10**6, 10):
        docs.update((str(each), document(random.Random(each))) for each in range(number, number + 10))
        if stages(docs):
            print(number + 10, flush=True)
"""


def test_a_writer_that_is_killed_in_a_merge_loses_nothing(path):
    rng, environment = random.Random(5), os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    for _ in range(4):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE, env=environment
        ) as writer:
            acknowledged = [int(writer.stdout.readline()) for _ in range(rng.randint(1, 30))][-1]
            time.sleep(rng.random() / 200)
            writer.send_signal(signal.SIGTERM)
        with nearkey.open(path) as db:
            docs = db.collection("docs")
            assert len(docs) >= acknowledged
            assert_as_if_written_at_once(
                docs, {str(n): document(random.Random(n)) for n in range(len(docs))}, rng
            )
            assert db.check() == []


@pytest.mark.parametrize("frozen", sorted(FOLDER.glob("0.1.0*.nk")), ids=lambda path: path.stem)
def test_released_segments_are_searched_with_new_ones(path, frozen):
    rng = random.Random(6)
    with nearkey.open(shutil.copyfile(frozen, path), durable=False) as db:
        for name in db.names("collection"):
            docs = db.collection(name)
            documents, old = dict(docs.items()), [*docs]
            for number in range(12):
                documents[f"new{number}"] = docs[f"new{number}"] = documents[rng.choice(old)]
            for id in rng.sample(old, len(old) // 10):
                del docs[id], documents[id]
            docs["alias"] = documents["alias"] = "Zy-Qx"
            fresh = db.collection("fresh", language=docs.language)
            fresh.update(documents)
            texts = [each for each in map(str, documents.values()) if len(each) < 400]
            words = [
                word
                for text in rng.sample(texts, min(len(texts), 8))
                for word in text.split()[:3]
                if word.isalpha()
            ]
            for expression in (f"{word.lower()}{sign}" for word in words for sign in ("", "~1", "*")):
                assert docs.count(expression) <= fresh.count(expression) or docs.language, expression
                assert {*ids(fresh.query(expression, limit=None))} <= {
                    *ids(docs.query(expression, limit=None))
                }
            for word in words:
                everything = docs.search(f"{word} {words[0]}", limit=None)
                assert docs.search(f"{word} {words[0]}", limit=3) == everything[:3]
            assert (
                docs.search("", facets="text", limit=0).facets
                == fresh.search("", facets="text", limit=0).facets
            )
            assert (docs.search("zyqx", typos=0), list(docs.items())) == ([], list(documents.items()))
            docs.reindex()
            assert ids(docs.search("zyqx", typos=0)) == ["alias"]
            db.drop("fresh")
        assert db.check() == []


def test_a_reader_keeps_unchanged_segments_across_commits_of_any_handle(db, path):
    rng, docs = random.Random(7), db.collection("docs")
    docs.update((str(number), document(rng)) for number in range(2000))

    def first_reader():
        with docs._reading() as store:
            return store.index().readers[0]

    kept = first_reader()
    with nearkey.open(path, durable=False) as other:
        other.collection("docs")["5"] = "replaced"
    docs["new"] = "added"
    assert first_reader() is kept
    assert (docs["5"], docs.count("", where={})) == ("replaced", 2001)
