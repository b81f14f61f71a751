import random
import sqlite3
import warnings

import pytest

import nearkey
from every_kind import answers, change, questions
from nearkey_formats.checked import with_checksum
from nearkey_formats.file import File
from nearkey_formats.header import MAGIC, PREAMBLE
from pages.forgery import forge_headers, overwrite_in_place

PAGE = 4096


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A file's bytes, its answers, and its free pages."""
    path = tmp_path_factory.mktemp("damage") / "sample.nk"
    with nearkey.open(path, durable=False) as db:
        for step, scale in enumerate([700, 100, 10, 3, 3]):
            with db.write() as txn:
                change(txn, step, scale)
        last = answers(db)
    free = {page for _, start, length in File(path).free_runs() for page in range(start, start + length)}
    return path.read_bytes(), last, free


def with_page(data, number, page):
    return data[: number * PAGE] + page + data[(number + 1) * PAGE :]


def page_of(data, number):
    return data[number * PAGE : (number + 1) * PAGE]


def flipped(page, rng):
    at = rng.randrange(len(page))
    return page[:at] + bytes([page[at] ^ 1 << rng.randrange(8)]) + page[at + 1 :]


HARMS = {
    "zeroed": lambda data, number, rng: bytes(PAGE),
    "flipped": lambda data, number, rng: flipped(page_of(data, number), rng),
    "misplaced": lambda data, number, rng: page_of(data, number - 1 or 2) if number else page_of(data, 1),
}


@pytest.mark.parametrize("harm", HARMS)
def test_damage_to_any_page_gives_the_right_answer_or_names_the_page(path, sample, harm):
    data, right, free = sample
    rng = random.Random(1)
    for number in range(2, len(data) // PAGE):
        path.write_bytes(with_page(data, number, HARMS[harm](data, number, rng)))
        with nearkey.open(path, readonly=True) as db:
            try:
                for question, answer in zip(questions(db), right, strict=True):
                    assert question() == answer
            except nearkey.CorruptionError as error:
                assert error.page == number and f"page {number}" in str(error)
            assert {problem.page for problem in db.check()} == {number} - free


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("number", [0, 1])
def test_a_damaged_header_costs_a_warning_and_no_commit(path, sample, harm, number):
    data, last, _ = sample
    path.write_bytes(with_page(data, number, HARMS[harm](data, number, random.Random(1))))
    with pytest.warns(nearkey.RecoveryWarning, match=f"page {number}"):
        db = nearkey.open(path)
    with db:
        assert answers(db) == last
        assert [problem.page for problem in db.check()] == [number]
        db.table("table")[b"key"] = b"value"
        assert db.check() == []


def test_two_damaged_headers_are_corruption_and_nothing_is_written(path, sample):
    rng = random.Random(1)
    data = sample[0]
    for number in 0, 1:
        data = with_page(
            data, number, page_of(data, number)[:100] + flipped(page_of(data, number)[100:], rng)
        )
    path.write_bytes(data)
    with pytest.raises(nearkey.CorruptionError, match="neither header"):
        nearkey.open(path)
    assert path.read_bytes() == data


def test_a_file_that_is_cut_short_is_refused(path, sample):
    data = sample[0]
    for size in [3, 100, PAGE, PAGE + 1, 2 * PAGE, len(data) // 2, len(data) - PAGE, len(data) - 1]:
        path.write_bytes(data[:size])
        with (
            warnings.catch_warnings(action="ignore"),
            pytest.raises((nearkey.CorruptionError, nearkey.FormatError)),
        ):
            nearkey.open(path)
        assert path.read_bytes() == data[:size]


def test_a_page_that_kept_its_old_content_is_exposed_by_its_commit(db, path):
    for step in range(6):
        old = path.read_bytes()
        db.table("t")[b"key"] = b"value %d" % step * 500
        db.sync()
    leaf = File(path).container("t").link[0]
    stale = path.with_name("stale.nk")
    stale.write_bytes(with_page(path.read_bytes(), leaf, page_of(old, leaf)))
    with nearkey.open(stale) as other, pytest.raises(nearkey.CorruptionError, match="another commit"):
        other.table("t").get(b"key")


def test_a_page_that_another_handle_reused_is_verified_anew(path):
    with nearkey.open(path, durable=False) as reader, nearkey.open(path, durable=False) as writer:
        verified = set()
        while True:
            writer.table("t")[b"key"] = b"value %d" % len(verified) * 500
            leaf = File(path).container("t").link[0]
            if leaf in verified:
                break
            assert reader.table("t")[b"key"] == b"value %d" % len(verified) * 500
            verified.add(leaf)
        with path.open("r+b") as file:
            file.seek(leaf * PAGE + path.read_bytes()[leaf * PAGE :].index(b"key"))
            file.write(b"wrong")
        with pytest.raises(nearkey.CorruptionError, match="checksum"):
            reader.table("t").get(b"key")


def test_a_newer_format_is_refused_by_its_number(path):
    nearkey.open(path).close()
    later = PREAMBLE.pack(MAGIC, 99, PAGE) + page_of(path.read_bytes(), 0)[PREAMBLE.size :]
    overwrite_in_place(path, 0, with_checksum(later))
    with pytest.raises(nearkey.FormatError, match=r"format 99.*upgrade"):
        nearkey.open(path)


def test_an_unknown_feature_is_refused_by_its_name(path):
    nearkey.open(path).close()
    forge_headers(path, features=("time-travel",))
    with pytest.raises(nearkey.FormatError, match="time-travel"):
        nearkey.open(path)


@pytest.mark.parametrize(
    "content", [b"x", b"a line of text\n" * 1000, bytes(8192), bytes(5), "sqlite"], ids=len
)
def test_a_foreign_file_is_refused_and_untouched(path, content):
    if content == "sqlite":
        connection = sqlite3.connect(path)
        connection.execute("create table t (x)")
        connection.close()
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    with pytest.raises(nearkey.FormatError, match="not a nearkey file"):
        nearkey.open(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("use", ["put", "backup", "compact", "check and get"])
def test_damage_to_a_page_that_was_verified_never_gets_a_new_checksum(path, use):
    with nearkey.open(path) as db:
        table = db.table("t")
        table[b"key"] = b"amount=1000"
        assert table[b"key"] == b"amount=1000"
        overwrite_in_place(path, path.read_bytes().index(b"1000"), b"9")
        uses = {
            "put": lambda: table.put(b"other", bytes(5000)),
            "backup": lambda: db.backup(path.with_name("backup.nk")),
            "compact": db.compact,
            "check and get": lambda: db.check() and table[b"key"],
        }
        with pytest.raises(nearkey.CorruptionError, match="checksum"):
            uses[use]()


def test_an_idle_handle_notices_that_its_commit_was_lost_and_made_anew(db, path):
    db.table("t")[b"first"] = b""
    db.sync()
    db.table("t")[b"lost"] = bytes(9000)
    overwrite_in_place(path, File(path).header.page * PAGE + 2000, b"damage")
    with pytest.warns(nearkey.RecoveryWarning), nearkey.open(path) as other:
        other.table("t")[b"second"] = b""
    db.table("t")[b"third"] = b""
    assert list(db.table("t")) == [b"first", b"second", b"third"]


def test_a_writer_warns_before_it_overwrites_a_damaged_header(db, path):
    db.table("t")[b"first"] = b""
    with nearkey.open(path, durable=False) as other:
        other.table("t")[b"lost"] = b""
    overwrite_in_place(path, File(path).header.page * PAGE + 2000, b"damage")
    with pytest.warns(nearkey.RecoveryWarning), db.write() as txn:
        txn.table("t")[b"second"] = b""
