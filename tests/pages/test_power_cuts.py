import random

import pytest

import nearkey
from every_kind import answers, change
from nearkey.pages import system, writer
from pages.simulated_disk import power_cuts, recording_disk

pytestmark = pytest.mark.filterwarnings("ignore::nearkey.RecoveryWarning")

STEPS = 5


def run_workload(path, monkeypatch, page_size=4096, **disk_options):
    """The log of a mixed workload from the file's creation on, and the answers after each commit."""
    log = []
    with monkeypatch.context() as patch:
        patch.setattr(system, "Disk", recording_disk(log, **disk_options))
        patch.setattr(writer, "BUFFER_BYTES", 4000)  # so that transactions spill
        with nearkey.open(path, page_size=page_size) as db:
            states = [answers(db)]
            for step in range(STEPS):
                if step == 3:
                    abandoned = db.write()
                    change(abandoned, 99)
                    abandoned.rollback()
                with db.write() as txn:
                    change(txn, step)
                log.append(("acknowledged",))
                states.append(answers(db))
    return log, states


def faults_after_cuts(path, log, states):
    seen = set()
    for acknowledged, image in power_cuts(log, random.Random(1)):
        identity = acknowledged, None if image is None else hash(bytes(image))
        if identity not in seen:
            seen.add(identity)
            path.unlink()
            if image is not None:
                path.write_bytes(image)
            try:
                yield from faults_of(path, states[acknowledged : acknowledged + 2])
            except nearkey.Error as error:
                yield repr(error)


def faults_of(path, allowed):
    with nearkey.open(path, durable=False) as db:
        if answers(db) not in allowed:
            yield "a commit is lost, or shows in part"
        db.table("afterwards").update({b"key": bytes(5000)})  # which also replaces a torn header
        yield from db.check()


@pytest.mark.parametrize("page_size", [4096, 16384])
def test_a_cut_at_any_moment_leaves_the_last_commit_or_the_one_in_progress(path, monkeypatch, page_size):
    log, states = run_workload(path, monkeypatch, page_size)
    assert list(faults_after_cuts(path, log, states)) == []


def wrote_a_header_last(log):
    return log[-1][0] == "write" and log[-1][1] < 2 * 4096


@pytest.mark.parametrize(
    "skipped",
    [
        pytest.param(lambda log: wrote_a_header_last(log) and ("name",) in log, id="after the header"),
        pytest.param(lambda log: log[-1][:2] == ("write", 512), id="in creation"),
    ],
)
def test_the_cuts_expose_a_sync_that_is_left_out(path, monkeypatch, skipped):
    log, states = run_workload(path, monkeypatch, skipped_syncs=skipped)
    assert next(faults_after_cuts(path, log, states), None) is not None


def test_the_cuts_expose_a_name_that_is_not_synced(path, monkeypatch):
    log, states = run_workload(path, monkeypatch)
    log.remove(("name",))
    assert next(faults_after_cuts(path, log, states), None) is not None


def test_without_durable_only_closing_syncs(path, monkeypatch):
    log = []
    monkeypatch.setattr(system, "Disk", recording_disk(log))
    with nearkey.open(path, durable=False) as db:
        log.clear()
        db.table("t")[b"key"] = b"value"
        assert ("sync",) not in log
    assert log[-3:-1] == [("sync",), ("name",)]


def test_reading_and_empty_transactions_write_nothing(db, monkeypatch):
    with db.write() as txn:
        change(txn, 0)
    log = []
    monkeypatch.setattr(system, "Disk", recording_disk(log))
    with nearkey.open(db.path) as other:
        answers(other)
        other.table("absent").clear()
        with other.write() as txn:
            assert txn.table("absent").get(b"key") is None
    assert log == []
