"""Files with a page changed under a good checksum, put through all that reads or rewrites them."""

import contextlib
import warnings
from functools import partial

import nearkey
from frozen.answers import ask
from frozen.recipe import build, questions
from nearkey_formats.checked import with_checksum
from nearkey_formats.file import File
from nearkey_formats.page import TRAILER_SIZE

PAGE = 4096


def prepare(folder):
    with nearkey.open(folder / "sample.nk", durable=False) as db:
        build(db)
        db.collection("bare").build("names")
    return trials_of(folder, exercise)


def trials_of(folder, exercise):
    """Each changes a page of the folder's sample."""
    data, file = (folder / "sample.nk").read_bytes(), File(folder / "sample.nk")
    free = {page for _, start, length in file.free_runs() for page in range(start, start + length)}
    pages = [data[at : at + PAGE] for at in range(0, len(data), PAGE)]
    targets = [
        number for number, page in enumerate(pages) if number not in free and any(page[:-TRAILER_SIZE])
    ]

    def trial(rng):
        number = rng.choice(targets)
        changed = [*pages[:number], mutated(pages[number], rng), *pages[number + 1 :]]
        (folder / "mutated.nk").write_bytes(b"".join(changed))
        with warnings.catch_warnings(action="ignore"):
            return all(exercise(folder / "mutated.nk", rng))

    return trial


def mutated(page, rng):
    page = bytearray(page)
    used = max(16, len(page[:-TRAILER_SIZE].rstrip(b"\0")))
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(rng.choice([16, min(used, 200), used, used, used, used]))
        byte = rng.choice([0, 1, 2, 127, 128, 255, page[at] ^ 1 << rng.randrange(8), rng.randrange(256)])
        length = rng.choice([1, 1, 1, 4, 9])
        page[at : at + length] = bytes([byte]) * length
    return with_checksum(bytes(page))


def succeeds(call):
    with contextlib.suppress(nearkey.Error):
        call()
        return True
    return False


def exercise(path, rng):
    """Whether each call succeeded. Any error but our own passes through."""
    try:
        db = nearkey.open(path, durable=False)
    except nearkey.Error:
        return [False]
    with db:
        calls = [partial(ask, db, question) for question in questions()]
        calls += [
            lambda: db.lexicon("words").suggest("lihgthouse"),
            lambda: db.lexicon("words").correct("The lihgthousekee per"),
            lambda: db.lexicon("folded").correct("zurihc strase"),
            lambda: db.collection("bare").match("the lihgthouse keeper", limit=3),
            lambda: list(db.collection("bare").duplicates(0.9)),
            lambda: db.lexicon("words").sounds_like("keaper"),
            lambda: db.lexicon("words").near_by_cost("keper", 1.5),
            lambda: [
                db.collection("documents").snippet(hit) for hit in db.collection("documents").search("shp")
            ],
        ]
        heavier = [
            db.check,
            db.compact,
            lambda: db.table("plain").update({"ship 0400": bytes(5000), "ship 0800+": b""}),
            lambda: db.lexicon("words").update(f"{index}th" for index in range(200)),
            lambda: db.collection("documents").update(
                (f"note-{index}", "anew") for index in range(0, 300, 3)
            ),
            lambda: [db.drop(name) for name in db.names()],
        ]
        return [succeeds(call) for call in [*calls, rng.choice(heavier)]]
