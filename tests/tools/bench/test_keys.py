import os

import pytest

from nearkey_tools.bench import stores
from nearkey_tools.bench.report import Comparison, format_cell

SMALL = ["bench", "keys", "--count", 300, "--commits", 2, "--rounds", 2, "--dir", "."]


def test_every_store_gets_a_figure_for_every_measure(run):
    rows = run(*SMALL, "--json").records
    assert [row["measure"] for row in rows] == [
        "random put",
        "file size",
        "sort and append",
        "file size, sorted",
        "random get",
        "scan",
        "durable commit",
        "unsynced commit",
    ]
    for row in rows:
        assert row["ratio"] == pytest.approx(
            min(row[name] for name in ("lmdb", "sqlite") if row.get(name)) / row["nearkey"]
        )
    assert os.listdir() == []


def test_the_table_is_plain_text_in_a_pipe(run):
    lines = run(*SMALL).out.splitlines()
    assert lines[2].split() == ["measure", "unit", "nearkey", "lmdb", "sqlite", "ratio"]
    assert "\x1b" not in "".join(lines)


def test_a_store_that_loses_a_key_is_not_timed(run, monkeypatch):
    load = stores.NearkeyStore.load
    monkeypatch.setattr(stores.NearkeyStore, "load", lambda store, pairs: load(store, pairs[1:]))
    assert "nearkey does not give back what was put" in run(*SMALL).error


def test_the_ratio_is_to_the_best_rival_whichever_way_wins():
    figures = {"nearkey": 2.0, "a": 4.0, "b": 8.0}
    assert Comparison("time", "s", figures).ratio == 2
    assert Comparison("score", "", figures, higher_wins=True).ratio == 0.25
    assert Comparison("time", "s", {"nearkey": 1.0}).ratio is None


def test_figures_show_three_digits():
    assert list(map(format_cell, [0.012345, 1.5, 12345.6, 7, 0.0, None])) == [
        "0.0123",
        "1.50",
        "12,346",
        "7",
        "0",
        "-",
    ]
