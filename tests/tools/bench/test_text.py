import math
import os
import re
from random import Random

import pytest
from rapidfuzz.distance import OSA

from nearkey_tools.bench import engines
from nearkey_tools.bench.corpus import read_texts, words_of
from nearkey_tools.bench.relevance import ndcg, reciprocal_rank
from nearkey_tools.bench.typos import mistype
from nearkey_tools.errors import InputError
from nearkey_tools.readers.judgements import read_grades, read_queries
from nearkey_tools.readers.settings import Settings

TEXTS = {"a": "yellow submarine", "b": "submarine yellow paint", "c": "yellow bananas", "d": "green tea"}
ANSWERS = {"any word": "abc", "all words": "ab", "phrase": "a"}


@pytest.fixture
def source(save):
    return save("docs.csv", "id,text\n" + "".join(f"{key},{text}\n" for key, text in TEXTS.items()))


@pytest.mark.parametrize("language", [None, "english", "turkish"])
@pytest.mark.parametrize("name", engines.ENGINES)
def test_every_engine_does_the_same_job(tmp_path, name, language):
    engine = engines.ENGINES[name](tmp_path, language)
    engine.build(TEXTS)
    with engine.searching() as kinds:
        for (kind, wanted), (write, ask) in kinds.items():
            words = ["yellow", "submarine"] if kind in ANSWERS else ["sumbarine"]
            found, keys = ask(write(words)), ANSWERS.get(kind, "ab")
            assert len(found) == len(keys)
            if wanted in ("ids", "documents"):
                assert sorted(found) == sorted(key if wanted == "ids" else TEXTS[key] for key in keys)
            if wanted == "snippets" and kind in ANSWERS:
                assert all(re.search(r"(\[|<b>)yellow", snippet) for snippet in found)
            assert ask(write(["not", "or", "near"])) == []


def test_text_has_a_row_for_each_kind_of_query(run, source):
    outcome = run("bench", "text", source, "--count", 5, "--rounds", 1, "--dir", ".", "--json")
    searches = [*ANSWERS, "with typos", "any word, snippets", "any word, hits alone"]
    assert [row["measure"] for row in outcome.records] == ["build", "file size", *searches]
    assert all(row["nearkey"] > 0 and row["tantivy"] > 0 for row in outcome.records)
    assert outcome.records[-1]["fts5"] is None
    assert (outcome.err, os.listdir()) == ("", [source])


def test_a_rival_that_is_missing_is_left_out(run, source, save, monkeypatch):
    monkeypatch.setattr(engines, "find_spec", lambda name: name == "nearkey" or None)
    outcome = run("bench", "text", source, "--queries", save("q.txt", "green\n\n?!\n"), "--rounds", 1)
    assert "`pip install tantivy` adds it" in outcome.err
    assert "1 query\n" in outcome.out
    assert "tantivy" not in outcome.out


def test_engines_that_find_different_documents_are_reported(run, save):
    line = save("docs.txt", "Straße"), "--queries", save("q.txt", "strasse"), "--rounds", 1
    assert "fts5 finds as many documents as nearkey for only 0%" in run("bench", "text", *line).err


def test_relevance_counts_a_query_that_finds_nothing(run, source, save):
    queries, grades = save("q.tsv", "1\tTea?\n2\tcoffee\n3\tunjudged\n"), save("qrels", "1 0 d 1\n2 0 a 1\n")
    rows = run("bench", "relevance", source, "--queries", queries, "--qrels", grades, "--json").records
    names = ["nearkey", "tantivy", "tantivy fuzzy", "fts5", "bm25s"]
    names += [f"{name} + SymSpell" for name in ("tantivy", "fts5", "bm25s")]
    assert rows[0] == {"measure": "clean", "unit": "nDCG@10", "ratio": 1} | dict.fromkeys(names, 0.5)


def test_the_rivals_also_get_a_corrector(run, source, save):
    line = "--queries", save("q.tsv", "1\tbanannas\n"), "--qrels", save("qrels", "1 0 c 1\n"), "--json"
    row = run("bench", "relevance", source, *line).records[0]
    assert (row["nearkey"], row["bm25s"], row["bm25s + SymSpell"], row["fts5 + SymSpell"]) == (1, 0, 1, 1)


def test_ids_that_do_not_meet_are_an_error_and_not_a_score_of_zero(run, source, save):
    line = "bench", "relevance", source, "--queries", save("q.tsv", "1\ttea\n"), "--qrels"
    assert "compare the ids" in run(*line, save("qrels", "7 d 1\n")).error
    assert "--id" in run(*line, save("qrels", "1 z 1\n")).error


def test_the_measures_follow_their_definitions():
    grades = {"a": 3, "b": 1, "c": -1}
    assert ndcg(["c", "b", "a"], grades) == pytest.approx((1 / math.log2(3) + 3 / 2) / (3 + 1 / math.log2(3)))
    assert ndcg(["a", "b"], grades) == 1
    assert reciprocal_rank(["c", "x", "a"], grades) == 1 / 3
    assert ndcg(["x"] * 10 + ["a"], grades) == reciprocal_rank([], grades) == 0


@pytest.mark.parametrize(
    "content",
    [
        "1 0 d1 2\n1 0 d2 0\n",
        "query-id\tcorpus-id\tscore\n1\td1\t2\n\n1\td2\t0",
        '"1";"d1";2.0\n;;\n1;d2;0\n',
    ],
)
def test_grades_are_read_in_their_usual_forms(save, content):
    assert read_grades(save("qrels", content), None) == {"1": {"d1": 2, "d2": 0}}


@pytest.mark.parametrize(
    "content", ["7\ttea, hot\n", "7 tea, hot", "7,tea, hot", '{"_id": 7, "text": "tea, hot"}']
)
def test_queries_are_read_in_their_usual_forms(save, content):
    assert read_queries(save("queries", content), None) == {"7": "tea, hot"}


def test_a_bad_grade_or_query_names_its_line(save):
    with pytest.raises(InputError, match="line 1"):
        read_grades(save("qrels", "1 d1 high\n"), None)
    with pytest.raises(InputError, match="line 2: the query '1' is repeated"):
        read_queries(save("queries", "1 tea\n1 coffee\n"), None)


def test_a_document_is_all_its_text_but_its_id(save):
    source = save("a.json", '{"ID": "x", "title": "One", "n": 5, "more": {"tags": ["two", "three"]}}')
    assert read_texts([source], Settings()) == {"x": "One two three"}
    assert words_of("+Hindi: हिन्दी_2") == ["hindi", "हिन्दी", "2"]


def test_a_typo_is_exactly_one_edit():
    rng = Random(1)
    for word in ["a", "aa", "letter", "寿司"] * 100:
        assert OSA.distance(word, mistype(word, "abt", rng)) == 1
