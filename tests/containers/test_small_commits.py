"""Changes that the header carries, and ranges that are deleted, against a dict."""

import random

import pytest

import nearkey
from nearkey_formats.file import File
from pages.forgery import forge_headers


def assert_agrees(table, model, rng):
    start, stop = sorted(b"%04d" % rng.randrange(3100) for _ in range(2))
    within = sorted(pair for pair in model.items() if start <= pair[0] < stop)
    assert len(table) == len(model)
    assert list(table.scan(start, stop)) == within
    assert list(table.scan(start, stop, reverse=True)) == within[::-1]
    assert table.get(start) == model.get(start)


@pytest.mark.parametrize("size", [0, 3000])
def test_small_commits_show_to_every_reader(db, path, size):
    rng = random.Random(size)
    models = {name: {b"%04d" % index: bytes(60) for index in range(size)} for name in ("a", "ab")}
    for name, model in models.items():
        db.table(name).update(model)
    snapshots, carried = [], 0
    with nearkey.open(path, durable=False) as other:
        for step in range(400):
            with rng.choice([db, other]).write() as txn:
                for _ in range(rng.choice([1, 1, 3])):
                    name, key = rng.choice(list(models)), b"%04d" % rng.randrange(rng.choice([10, 3100]))
                    if rng.random() < 0.4:
                        assert txn.table(name).delete(key) == (models[name].pop(key, None) is not None)
                    else:
                        value = rng.randbytes(3000 if step % 97 == 0 else rng.randrange(150))
                        txn.table(name)[key] = models[name][key] = value
                    if rng.random() < 0.03:
                        assert_agrees(txn.table(name), models[name], rng)
            assert_agrees(other.table(name), models[name], rng)
            if step % 40 == 39:
                plain = File(path)
                carried += bool(plain.header.changes)
                assert list(plain.container(name).items()) == sorted(models[name].items())
                assert len(plain.container(name)) == len(models[name])
                snapshots.append((db.read(), dict(models["a"])))
        for snapshot, model in snapshots:
            assert list(snapshot.table("a")) == sorted(model)
    assert carried > 5


@pytest.fixture
def carrying(db, path):
    db.table("t").update({b"kept": b"1", b"gone": b"2"})
    db.table("t")[b"new"] = b"3"
    del db.table("t")[b"gone"]
    assert File(path).header.changes
    return db


def test_carried_changes_reach_a_backup_and_the_tree(carrying, path):
    carrying.backup(path.with_name("backup.nk"))
    carrying.close()
    for each in path, path.with_name("backup.nk"):
        assert not File(each).header.changes
        assert dict(File(each).container("t").items()) == {b"kept": b"1", b"new": b"3"}


@pytest.mark.parametrize("how", ["drop", "clear", "delete_range"])
def test_carried_changes_go_with_their_table(carrying, how):
    with carrying.write() as txn:
        txn.drop("t") if how == "drop" else getattr(txn.table("t"), how)()
        txn.table("t")[b"only"] = b""
    assert list(carrying.table("t")) == [b"only"]


def test_a_deletion_that_cancels_all_that_is_carried_is_kept(db):
    db.table("t").update()
    db.table("t")[b"key"] = b""
    with db.write() as txn:
        del txn.table("t")[b"key"]
        assert len(txn.table("t")) == 0  # which merges the changes, and writes no page
    assert b"key" not in db.table("t")


def test_a_rollback_leaves_what_is_carried(carrying):
    txn = carrying.write()
    txn.table("t")[b"new"] = b"4"
    assert len(txn.table("t")) == 2
    txn.rollback()
    assert dict(carrying.table("t")) == {b"kept": b"1", b"new": b"3"}


@pytest.mark.parametrize(
    "changes", [b"\1", b"\1\5\0t\1\0\0\0\0", b"\1\6\0t\1\0\0\0\1k", b"\1\6\0u\1\0\0\0\0k"], ids=bytes.hex
)
def test_malformed_changes_are_damage(path, changes):
    with nearkey.open(path) as db:
        db.table("t")[b"key"] = b""
    forge_headers(path, changes=changes)
    with nearkey.open(path) as db:
        assert db.check()
        with pytest.raises(nearkey.CorruptionError):
            db.table("t")[b"large"] = bytes(9000)


@pytest.mark.parametrize("seed", range(4))
def test_deleting_ranges_leaves_the_rest_and_frees_all_else(db, seed):
    rng, padding = random.Random(seed), b"-" * 400 * (seed % 2)  # which makes the tree tall
    model = {
        b"%03d%b%d" % (at // 10, padding, at % 10): bytes(rng.choice([9, 600, 3000])) for at in range(3000)
    }
    table = db.table("t")
    table.update(model)
    while model:
        start = rng.choice([None, *rng.choices(list(model), k=9)])
        stop = rng.choice([None, *[b"%03d" % (int((start or b"0")[:3]) + rng.randrange(-1, 40))] * 30])
        gone = [key for key in model if (start is None or start <= key) and (stop is None or key < stop)]
        assert table.delete_range(start, stop) == len(gone)
        model = {key: model[key] for key in model.keys() - gone}
        assert list(table) == sorted(model) and db.check() == []


def test_deleting_a_range_reads_its_nodes_and_little_else(db):
    table = db.table("t")
    table.update((b"%06d" % at, bytes(50_000 if at % 1000 == 0 else 100)) for at in range(100_000))
    db.sync()
    with db.measure() as io:
        assert table.delete_range(prefix=b"05") == 10_000
    assert io.pages < 10_000 / 35 + 20
    assert db.table("absent").delete_range() == 0 and db.names() == ["t"]


def test_an_iterator_outlasts_the_deletion_of_its_range(db):
    with db.write() as txn:
        table = txn.table("t", keys="int")
        table.update((at, bytes(500)) for at in range(1000))
        keys = iter(table)
        assert table.delete_range(10, 990) == 980
        table.update((at, bytes(500)) for at in range(1000, 2000))
        assert list(keys) == list(range(1000))
