import importlib
import random

import pytest


@pytest.mark.parametrize(
    ("target", "trials"), [("pages", 100), ("segments", 60), ("queries", 300), ("dumps", 150)]
)
def test_each_trial_is_accepted_or_refused_with_our_own_error(tmp_path, target, trials):
    trial = importlib.import_module(f"fuzzing.{target}").prepare(tmp_path)
    assert {trial(random.Random(number)) for number in range(trials)} == {False, True}
