from random import Random

import pytest

from nearkey_tools.bench.correction import KINDS, phrases_of
from nearkey_tools.bench.typos import Typist

WORDS = ["lighthouse", "keeper", "watches", "distant", "harbour", "through", "winter", "evenings"]


@pytest.fixture
def inputs(save):
    rng = Random(1)
    text = ". ".join(" ".join(rng.sample([*WORDS, "quixotic"], 4)) + " end" for _ in range(30))
    return save("words.txt", "".join(f"{word} 50\n" for word in WORDS)), save("text.txt", text + ".")


def test_each_kind_of_fault_has_a_share_and_a_time_for_each_contender(run, inputs, save):
    bigrams = save("bigrams.txt", "lighthouse keeper 7\n")
    outcome = run("bench", "correction", *inputs, "--bigrams", bigrams, "--count", 8, "--dir", ".", "--json")
    rows = {row["measure"]: row for row in outcome.records}
    assert len(rows) == 2 * len(KINDS) + 2
    assert [rows["no faults: right"][name] for name in ("nearkey", "lookup_compound")] == [100, 100]
    assert [rows["no spaces: right"][name] for name in ("nearkey", "lookup_compound")] == [100, 0]
    assert all(rows[f"{kind}: time"]["word_segmentation"] > 0 for kind in KINDS)


def test_a_text_that_shares_too_little_with_the_list_is_refused(run, inputs, save):
    assert "3 words in a row" in run("bench", "correction", inputs[0], save("other.txt", "a b c d")).error


def test_phrases_are_runs_of_plain_words():
    assert list(phrases_of(["One two three, and 4 five six seven well-known a b"])) == [
        ("five", "six", "seven")
    ]


def test_a_typist_makes_the_faults_that_are_asked_for():
    typist = Typist("xyz", {"keper": "keeper"}, Random(1))
    assert typist.phrase(["the", "keeper"], 0, 0, 0) == "the keeper"
    assert typist.phrase(["the", "keeper"], 1, 0, 1) == "thekeper"
    assert typist.phrase(["keeper"], 0, 1, 0).count(" ") == 1
