import contextlib
import os
import random
import stat
import threading

import pytest

import nearkey
from every_kind import answers, change


@pytest.fixture
def used(db):
    for step in range(5):
        with db.write() as txn:
            change(txn, step)
    return db


def test_compaction_after_deleting_most_comes_close_to_a_fresh_load(db, path, tmp_path):
    rng = random.Random(1)
    pairs = [(rng.randbytes(12), rng.randbytes(rng.choice([50] * 30 + [9000]))) for _ in range(20_000)]
    db.table("t").update(pairs)
    with db.write() as txn:
        for key, _ in pairs[1000:]:
            del txn.table("t")[key]
    db.compact()
    with nearkey.open(tmp_path / "fresh.nk") as fresh:
        fresh.table("t").update(pairs[:1000])
    assert path.stat().st_size <= 1.02 * (tmp_path / "fresh.nk").stat().st_size
    assert dict(db.table("t")) == dict(pairs[:1000])


def test_compaction_keeps_answers_mode_and_handles_and_never_grows(used, path):
    path.chmod(0o640)
    before, table, snapshot = answers(used), used.table("table"), used.read()
    for _ in range(2):
        size = path.stat().st_size
        used.compact()
        assert path.stat().st_size <= size
    assert answers(used) == answers(snapshot) == before
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert list(path.parent.iterdir()) == [path]
    table[b"later"] = b"value"
    with nearkey.open(path) as other:
        assert other.table("table")[b"later"] == b"value"


def test_compaction_follows_a_symbolic_link(path):
    link = path.with_name("link.nk")
    link.symlink_to(path)
    with nearkey.open(link) as db:
        db.table("t")[b"key"] = bytes(100_000)
        db.table("t")[b"key"] = b"short"
        db.compact()
    assert link.is_symlink() and path.stat().st_size < 100_000


def test_no_commit_is_stranded_by_compactions_beside_it(db, path):
    def write(name, handle):
        for index in range(100):
            with handle() as opened:
                opened.table(name)[b"%d" % index] = bytes(3000)

    writers = [
        threading.Thread(target=write, args=("own", lambda: nearkey.open(path, durable=False))),
        threading.Thread(target=write, args=("shared", lambda: contextlib.nullcontext(db))),
    ]
    for thread in writers:
        thread.start()
    while any(thread.is_alive() for thread in writers):
        db.compact()
    assert (len(db.table("own")), len(db.table("shared"))) == (100, 100)


def test_a_backup_is_the_last_commit_even_in_mid_write(used, tmp_path):
    before = answers(used)
    with used.write() as txn, nearkey.open(used.path, readonly=True) as reader:
        change(txn, 6)
        reader.backup(tmp_path / "backup.nk")
    with nearkey.open(tmp_path / "backup.nk") as backup:
        assert answers(backup) == before
        assert backup.check() == []


def test_backups_are_whole_while_another_thread_commits(db, tmp_path):
    done = threading.Event()

    def write():
        while not done.is_set():
            db.table("t").update(dict.fromkeys(map(str, range(200)), os.urandom(3000)))

    db.table("t").update(dict.fromkeys(map(str, range(200)), b""))
    thread = threading.Thread(target=write)
    thread.start()
    try:
        for index in range(5):
            db.backup(tmp_path / f"{index}.nk")
            with nearkey.open(tmp_path / f"{index}.nk") as backup:
                assert len(backup.table("t")) == 200 and len(set(backup.table("t").values())) == 1
    finally:
        done.set()
        thread.join()


def test_a_backup_never_replaces_a_file(used, path):
    with pytest.raises(FileExistsError, match="never replaces"):
        used.backup(path)


def test_a_damaged_file_is_neither_backed_up_nor_compacted(path):
    with nearkey.open(path) as db:
        db.table("t")[b"key"] = b"precious" * 10_000
    damaged = path.read_bytes().replace(b"precious", b"previous", 1)
    path.write_bytes(damaged)
    with nearkey.open(path) as db:
        for copy in db.compact, lambda: db.backup(path.with_name("backup.nk")):
            with pytest.raises(nearkey.CorruptionError):
                copy()
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == damaged


def test_a_renamed_file_is_backed_up_and_compacted_apart_from_its_successor(path):
    with nearkey.open(path) as old:
        for value in bytes(100_000), b"old":
            old.table("t")[b"key"] = value
        path.rename(path.with_name("archive.nk"))
        old.backup(path.with_name("backup.nk"))
        with nearkey.open(path) as new:
            new.table("t")[b"key"] = bytes(200_000)
            old.compact()
    with nearkey.open(path) as new, nearkey.open(path.with_name("backup.nk")) as backup:
        assert (len(new.table("t")[b"key"]), backup.table("t")[b"key"]) == (200_000, b"old")


def test_closing_ends_snapshots_from_before_a_compaction(used):
    snapshot = used.read()
    used.compact()
    used.close()
    with pytest.raises(nearkey.TransactionError):
        snapshot.names()
