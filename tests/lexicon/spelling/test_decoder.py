"""The core of `correct`, over keys and probabilities that are not a lexicon's."""

import random
from functools import cache
from math import inf

import pytest
from rapidfuzz.distance import OSA

from lexicon.samples import mistype, terms_of
from nearkey.lexicon.spelling import decoder
from nearkey.lexicon.spelling.candidates import Candidates, Prior
from nearkey.lexicon.spelling.running_text import Corrector, lowered


class Table(Prior):
    def __init__(self, costs):
        self.cost_of = costs.get


@pytest.fixture
def candidates_of(db):
    def make(costs, margin=0):
        db.lexicon("words").update(list(costs))
        snapshots.append(db.read())
        with snapshots[-1].lexicon("words")._reading() as store:
            indexes = [(segment.reader.forward, index) for segment, index in store.indexes("auto")]
        return Candidates(indexes, Table(costs), margin)

    snapshots = []
    yield make
    for snapshot in snapshots:
        snapshot.rollback()


@pytest.mark.parametrize("shape", ["words", "tiny", "chinese"])
def test_the_candidates_at_a_place_are_the_keys_within_one_edit_of_what_follows(candidates_of, shape):
    rng, keys = random.Random(1), [key for key in terms_of(shape, 300) if key]
    candidates = candidates_of(dict.fromkeys(keys, 1.0), margin=inf)
    for _ in range(40):
        text = mistype("".join(rng.choices(keys, k=3)), keys[0], rng)
        for mistyped in False, True:
            expected = {
                (end, key)
                for end in range(2, len(text) + 1)
                for key in keys
                if OSA.distance(text[1:end], key) <= (mistyped and end > 3)
            }
            assert {(end, key) for end, _, key in candidates.starting_at(text, 1, mistyped)} == expected


def test_splits_a_word_as_trying_every_way_does(candidates_of):
    rng = random.Random(1)
    costs = {key: rng.uniform(1, 2) for key in ["a", "b", "c", *terms_of("tiny", 60)] if key}
    candidates = candidates_of(costs)

    @cache
    def least(text):
        ways = (
            costs[text[:end]] + least(text[end:]) for end in range(1, len(text) + 1) if text[:end] in costs
        )
        return min(ways, default=0)

    for _ in range(100):
        text = "".join(rng.choices("abc", k=14))
        keys = [key for _, _, key in decoder.decode([text], candidates)]
        assert "".join(keys) == text
        assert sum(map(costs.get, keys)) == pytest.approx(least(text))


def test_neighbours_choose_among_corrections_and_can_overrule_a_known_word(candidates_of):
    costs = dict.fromkeys(["los", "angeles", "angles", "right", "ice", "cream", "dream"], 8.0) | {
        "dream": 6.0
    }
    pairs = {("los", "angeles"): -7.9, ("ice", "cream"): -6.0}
    candidates = candidates_of(costs, margin=10)
    alone = Corrector(candidates, lowered, lambda key, typed: key)
    together = Corrector(candidates, lowered, lambda key, typed: key, lambda *pair: pairs.get(pair[:2], 0))
    text = "Los Angles, right angles, ice xream"
    assert alone.correct(text) == "Los Angles, right angles, ice dream"
    assert together.correct(text) == "Los Angeles, right angles, ice cream"
