import os
import subprocess
from pathlib import Path

import pytest

import nearkey


@pytest.fixture
def words(run, save):
    outcome = run("words", "a.nk", save("list.txt", "receive\t90\nrelieve\t5\nrecipe\t40\nZürich\t7\n"))
    assert outcome == (0, b"", "Read 4 words (4 new); the lexicon 'words' has 4.\n")


def test_near_lists_terms_by_distance_and_weight(run, words):
    assert run("near", "a.nk", "recieve").out == "receive\t1\t90\nrelieve\t1\t5\nrecipe\t2\t40\n"
    assert run("near", "a.nk", "recieve", "-k", 1, "--metric", "levenshtein").out == "relieve\t1\t5\n"
    assert run("near", "a.nk", "recieve", "-n", 1, "--method", "scan", "--json").records == [
        {"term": "receive", "distance": 1, "weight": 90}
    ]
    assert run("near", "a.nk", "zurich", "-k", 1) == (1, b"", "No term is within 1 edit of 'zurich'.\n")


def test_a_plain_list_adds_words_and_keeps_known_weights(run, words, pipe):
    pipe("receive\ndeceive\n")
    assert run("words", "a.nk", "-", "--json").records == [
        {"name": "words", "read": 2, "added": 1, "total": 5}
    ]
    assert run("near", "a.nk", "receive", "-k", 1).out == "receive\t0\t90\ndeceive\t1\t1\n"


def test_a_folding_lexicon_stays_one(run, save):
    run("words", "a.nk", save("a.txt", "Zürich"), "--fold")
    run("words", "a.nk", save("b.txt", "Genève"))
    assert run("near", "a.nk", "geneve", "-k", 0).out == "Genève\t0\t1\n"


def test_a_bad_line_leaves_the_database_as_it_was(run, words, save):
    before = run("scan", "a.nk")
    lists = save("good.txt", "new"), save("bad.txt", "a\t1\nb\t2\nc\tmany\n")
    assert "bad.txt, line 3" in run("words", "a.nk", *lists).error
    assert run("scan", "a.nk") == before
    assert "bad.txt, line 3" in run("words", "b.nk", *lists).error
    assert sorted(os.listdir()) == ["a.nk", "bad.txt", "good.txt", "list.txt"]


def test_triads_name_the_command_that_builds_them(run, words):
    line = "near", "a.nk", "recieve", "--method", "triads", "--json"
    assert "run `nearkey build a.nk --method triads`" in run(*line).error
    assert run("build", "a.nk", "--method", "triads").status == 0
    with nearkey.open("a.nk") as db:
        similar = db.lexicon("words").similar("recieve")
    assert similar
    assert run(*line).records == [{"term": term, "score": score} for term, score in similar]
    assert "do not apply" in run(*line, "-k", 1).error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-k 9", "8"),
        ("-k -1", "-1"),
        ("--method quick", "signature"),
        ("--metric x", "osa"),
        ("--name x", "'words'"),
    ],
)
def test_a_wrong_option_is_told_what_is_right(run, words, options, cause):
    assert cause in run("near", "a.nk", "word", *options.split()).error


def test_near_changes_no_byte(run, words):
    before = Path("a.nk").read_bytes()
    run("near", "a.nk", "recieve")
    assert Path("a.nk").read_bytes() == before


def test_terms_can_be_listed_and_deleted(run, words):
    assert run("delete", "a.nk", "recipe", "Zürich").status == 0
    assert [entry["term"] for entry in run("scan", "a.nk", "--json").records] == ["receive", "relieve"]
    assert run("get", "a.nk", "recipe").status == 1


def test_a_terminal_gets_a_progress_bar_and_no_commands_from_a_term(save, on_terminal):
    assert "Reading words" in on_terminal("words", "a.nk", save("list.txt", "a\x1b[2J"))
    assert on_terminal("near", "a.nk", "a[2J") == "a\\x1b[2J\t1\t1\r\n"


def test_suggest_and_complete_give_the_librarys_answers(run, words):
    with nearkey.open("a.nk") as db:
        lexicon = db.lexicon("words")
        suggested, completed = lexicon.suggest("recieve", 2), lexicon.complete("rwc", 1)
    assert run("suggest", "a.nk", "recieve", "-n", 2, "--json").records == [
        each._asdict() for each in suggested
    ]
    assert run("complete", "a.nk", "rwc", "-k", 1, "--json").records == [each._asdict() for each in completed]
    assert run("complete", "a.nk", "rec").out == "receive\t0\t90\nrecipe\t0\t40\n"
    assert run("complete", "a.nk", "x") == (1, b"", "No term begins with 'x'.\n")


@pytest.mark.parametrize("command", ["near", "suggest", "complete"])
def test_several_words_come_from_arguments_or_a_pipe(run, words, pipe, command):
    given = run(command, "a.nk", "recipe", "qqqqqqqq", "Zürich", "-n", 1)
    assert (given.status, given.out) == (0, "recipe\trecipe\t0\t40\nZürich\tZürich\t0\t7\n")
    assert "'qqqqqqqq'" in given.err
    for dash, encoding in ([], "utf-8-sig"), (["-"], "utf-16"):
        pipe("recipe \r\n\r\nqqqqqqqq\r\nZürich".encode(encoding))
        assert run(command, "a.nk", *dash, "-n", 1) == given
    pipe("recipe\n")
    assert run(command, "a.nk", "--json").records[0] == {
        "query": "recipe",
        "term": "recipe",
        "distance": 0,
        "weight": 40,
    }
    pipe("")
    assert "Give a WORD" in run(command, "a.nk").error
    pipe(b"\n\xff\n")
    assert "standard input, line 2: this is not UTF-8" in run(command, "a.nk").error


def test_with_nothing_piped_in_a_dash_is_a_word(run, save, pipe):
    run("words", "a.nk", save("a.txt", "-\n"))
    pipe("")
    assert run("near", "a.nk", "-").out == "-\t0\t1\n"


def test_each_line_is_answered_before_the_next_is_awaited(words, program):
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with subprocess.Popen([*program, "suggest", "a.nk", "-n", "1"], bufsize=0, **pipes) as suggest:
        suggest.stdin.write(b"recieve\n")
        assert suggest.stdout.readline() == b"recieve\treceive\t1\t90\n"


def test_the_index_of_any_method_can_be_dropped(run, words):
    run("build", "a.nk", "--method", "signature")
    assert "no longer has signature" in run("build", "a.nk", "--method", "signature", "--drop").err
    assert "is not built" in run("near", "a.nk", "word", "--method", "signature").error
