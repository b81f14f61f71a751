"""A file with something of everything, ways to damage it, and what it holds as the engine reads it."""

import string
from pathlib import Path
from random import Random

import nearkey
from nearkey_formats.checked import with_checksum

PAGE = 4096
HOSTILE = "<script>document.title='owned'</script>\x1b[2J"
OPTIONS = {
    "searchable": {"text": 1, "title": 2.5, "more": 1},
    "filterable": ["title"],
    "synonyms": {"jog": ["run"]},
}


def some_words(rng, count):
    return ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 9))) for _ in range(count)]


def make(path):
    """Several commits, so that what was deleted is still there in free pages."""
    rng = Random(1)
    words = some_words(rng, 1500)
    with nearkey.open(path, durable=False) as db:
        with db.write() as txn:
            txn.table("data").update((b"key %05d" % n, b"%d" % n * 12) for n in range(800))
            txn.table("data").update({b"": b"", b"large": rng.randbytes(10_000), b"\xff": b"\0\xfe"})
            txn.table("packed", compress=True).update((word, word * 30) for word in words[:200])
            txn.table(HOSTILE).update((HOSTILE + word, word * 20) for word in words[:80])
            txn.table("empty").update(())
            lexicon = txn.lexicon("words", fold=True)
            lexicon.update(
                (word.title(), 2 + rng.randrange(10**6), word[:3] * 9 * (word < "f")) for word in words
            )
            lexicon.build("signature")
            txn.texts("texts").update((f"t{n}", " ".join(words[n * 40 :][:40])) for n in range(30))
            txn.texts("tried").update({"": "", "é": "a\ud800寿"})
            txn.texts("tried").build("maass-nowak", max_distance=1)
            docs = txn.collection("docs", language="english", **OPTIONS)
            docs.update(
                (f"id-{n}", " ".join(rng.choices(words[:300], k=30)) + " running") for n in range(250)
            )
            docs.put(HOSTILE, {"title": HOSTILE, "more": [1.5, None, {"é\ud800": True}]})
            docs.build("slices", width=64, bits=2)
        with db.write() as txn:
            for n in range(100, 300, 2):
                del txn.table("data")[b"key %05d" % n]
            for word in words[:50]:
                txn.lexicon("words").discard(word.title())
            for n in range(0, 60, 2):
                del txn.collection("docs")[f"id-{n}"]
            del txn.texts("texts")["t7"]
            txn.collection("docs").put("id-1", "replaced while it runs")
            txn.lexicon("words").update({"Zürich": 7, "zurich": 2**64 - 1})


def contents(path):
    """Each container's kind, options, indexes and entries."""
    found = {}
    with nearkey.open(path, readonly=True) as db:
        assert db.check() == []
        for name in db.names("table"):
            found[name] = "table", db.table(name)._options(), (), dict(db.table(name).items())
        for name in db.names("lexicon"):
            lexicon = db.lexicon(name)
            terms = {term: (weight, value) for term, weight, value in lexicon.entries()}
            found[name] = "lexicon", lexicon.fold, lexicon.built(), terms
        for name in db.names("collection"):
            docs = db.collection(name)
            built = docs.built()
            found[name] = "collection", docs._options(), built, dict(docs.items())
        for name in db.names("texts"):
            found[name] = "texts", {}, db.texts(name).built(), dict(db.texts(name).items())
        assert sorted(found) == db.names()
    return found


def overwrite(path, page, data, offset=0):
    with Path(path).open("r+b") as file:
        file.seek(page * PAGE + offset)
        file.write(data)


def destroy(path, *pages):
    for page in pages:
        overwrite(path, page, bytes(PAGE))


def forge(path, page, offset, data):
    """Change some bytes of a page, and mend its checksum."""
    overwrite(path, page, data, offset)
    overwrite(path, page, with_checksum(Path(path).read_bytes()[page * PAGE :][:PAGE]))
