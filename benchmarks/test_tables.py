"""The hot paths of a table. Run with `make bench`."""

import json
import random

import pytest

import nearkey

rng = random.Random(1)
PAIRS = [(rng.randbytes(16), rng.randbytes(100)) for _ in range(200_000)]
PROBES = [key for key, _ in rng.sample(PAIRS, 10_000)]


@pytest.fixture
def db(tmp_path):
    with nearkey.open(tmp_path / "bench.nk") as database:
        database.table("t").update(PAIRS)
        yield database


def test_random_gets(benchmark, db):
    with db.read() as snapshot:
        get = snapshot.table("t").get
        assert all(benchmark(lambda: list(map(get, PROBES))))


def test_gets_in_a_transaction_each(benchmark, db):
    get = db.table("t").get
    assert all(benchmark(lambda: list(map(get, PROBES))))


def test_scan(benchmark, db):
    assert benchmark(lambda: sum(1 for _ in db.table("t").scan())) == len(PAIRS)


def test_bulk_load(benchmark, db):
    def drop():
        db.drop("t")

    benchmark.pedantic(db.table("t").update, [PAIRS], setup=drop, rounds=5)
    assert len(db.table("t")) == len(PAIRS)


def test_durable_commit(benchmark, db):
    table = db.table("t")
    benchmark(lambda: table.put(rng.choice(PROBES), rng.randbytes(100)))
    assert len(table) == len(PAIRS)


def test_unsynced_commit(benchmark, db):
    with nearkey.open(db.path, durable=False) as other:
        table = other.table("t")
        benchmark(lambda: table.put(rng.choice(PROBES), rng.randbytes(100)))
        assert len(table) == len(PAIRS)


@pytest.mark.parametrize("typed", [True, False], ids=["typed", "plain and json.loads"])
def test_gets_of_json(benchmark, db, typed):
    values = [
        {"name": f"item {at}", "price": at / 4, "tags": ["a", "b"], "stock": at} for at in range(10_000)
    ]
    table = db.table("json", values="json" if typed else "bytes")
    table.update(zip(PROBES, values if typed else map(json.dumps, values), strict=True))
    with db.read() as snapshot:
        get = snapshot.table("json").get
        found = benchmark(lambda: list(map(get, PROBES) if typed else map(json.loads, map(get, PROBES))))
    assert found == values


def test_deleting_half_as_a_range(benchmark, db):
    table = db.table("t")
    deleted = benchmark.pedantic(
        table.delete_range, [b"\x40", b"\xc0"], setup=lambda: table.update(PAIRS), rounds=5
    )
    assert deleted == len(PAIRS) - len(table) > 0
