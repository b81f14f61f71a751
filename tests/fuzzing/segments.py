"""As `pages`, in a collection with a nested segment, compound ones, columns and a merge in progress."""

import random
from itertools import islice

import nearkey
from fulltext.segment.every_part import batch, create, reads
from fuzzing.dumps import command
from fuzzing.pages import succeeds, trials_of
from spread_merges import small_steps, steps


def prepare(folder):
    rng = random.Random(1)
    with nearkey.open(folder / "sample.nk", durable=False) as db, small_steps(2000):
        docs = create(db)
        docs.update(batch(rng, 0, 400, 6))
        for first in range(400, 600, 40):
            docs.update(batch(rng, first - 3, 43, 1))
        next(progress for progress in steps(docs) if progress.key)
    return trials_of(folder, exercise)


def exercise(path, rng):
    """Whether each call succeeded. Any error but our own passes through."""
    lines = (
        ["term", path, "run"],
        ["info", path],
        ["salvage", path, path.with_stem("new"), "--force", "--doubtful"],
    )
    command(*rng.choices(lines, [4, 2, 1])[0])
    try:
        db = nearkey.open(path, durable=False)
    except nearkey.Error:
        return [False]
    with db, small_steps(2000):
        if not succeeds(lambda: db.collection("docs")):
            return [False]
        docs = db.collection("docs")
        heavier = [
            db.check,
            db.compact,
            lambda: list(islice(steps(docs), 200)),
            lambda: docs.configure(filterable=["price", "note"]),
            lambda: docs.update(batch(rng, 300, 200)),
        ]
        return [succeeds(call) for call in [*reads(docs), rng.choice(heavier), *reads(docs)]]
