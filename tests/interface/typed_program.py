"""A user's program. `make lint` holds it to strict mypy, which also finds an `ignore` that is not needed."""

import html
import shelve
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any, assert_type

import nearkey
from nearkey import matching


def tables(source: nearkey.Database | nearkey.Transaction) -> Iterator[tuple[bytes, bytes]]:
    table: nearkey.Table = source.table("prices", compress=True)
    table["a"] = table[b"b"] = "1"
    table.update({"c": "2"})
    table.update([(b"d", b"3")])
    assert_type(table["a"], bytes)
    assert_type(table.get("a"), bytes | None)
    assert_type(table.pop("d", None), bytes | None)
    assert_type(dict(table), dict[bytes, bytes])
    assert_type(list(reversed(table)), list[bytes])
    shelf: shelve.Shelf[int] = shelve.Shelf(table)
    shelf["n"] = 1
    with table.scan(prefix="a") as pairs:
        assert_type(next(pairs), tuple[bytes, bytes])
    return table.scan("a", "z", reverse=True)


def lexicons(words: nearkey.Lexicon) -> None:
    words.update(["weird"])
    words.update({"wired": 3})
    words.update([("word", 2, b"value")])
    words.update([("ward", 2)])
    words.update(words)
    words.build("triads")
    term, distance, weight = words.near("werid", 1, metric="osa", limit=None)[0]
    assert_type((term, distance, weight), tuple[str, int, int])
    assert_type(words.near_many(iter(["werid"])), list[list[nearkey.Match]])
    assert_type(words.suggest("werid") + words.complete("w") + words.like("w%"), list[nearkey.Match])
    assert_type(words.similar("werid"), list[tuple[str, float]])
    assert_type(words.near_by_cost("vord", 1, rules={("v", "w"): 0.5})[0].cost, float)
    assert_type((words["word"], words.get("x"), list(words)), tuple[bytes, bytes | None, list[str]])


def typed_tables(db: nearkey.Database) -> None:
    counts = db.table("counts", keys="int", values="str")
    counts[1] = "one"
    assert_type(counts.get(1), str | None)
    assert_type(list(counts.scan(0, 5)), list[tuple[int, str]])
    assert_type(counts.delete(1), bool)
    named: nearkey.Table[int, str] = counts
    assert_type(list(named), list[int])
    visits = db.table("visits", keys="tuple", values="json")
    visits["2026-01-05", 42] = {"pages": 3}
    assert_type(visits.delete_range(stop=("2026-01-01",)), int)
    assert_type(dict(db.table("names", keys="str")), dict[str, bytes])


def collections(products: nearkey.Collection) -> MutableMapping[str, Any]:
    products["1"] = "a keyboard"
    products.update({"2": {"title": "Keyboards", "tags": ["quiet"]}})
    products.update((str(number), "a mouse") for number in range(3, 5))
    products.build("slices", width="auto", bits=3)
    hit = products.search("keybaord", typos=1, weights={"title": 2}, synonyms={"keys": ["keyboard"]})[0]
    assert_type((hit.id, hit.score), tuple[str, float])
    assert_type(products.highlights(hit), list[tuple[str, int, int]])
    assert_type(products.snippet(hit, escape=html.escape), str)
    assert_type(products.explain(hit), list[nearkey.Contribution])
    page = products.search("keyb", prefix=True, where={"price": {"<": 50}}, sort="-price", facets=["price"])
    assert_type(page, nearkey.Hits)
    assert_type((page.total, page.snippets()), tuple[int | None, list[str]])
    assert_type(products.query("mouse", limit=None) + products.similar("mouse"), list[nearkey.Hit])
    assert_type((products.count("mouse"), products.delete("4")), tuple[int, bool])
    return products


def texts(genes: nearkey.Texts) -> None:
    genes["one"] = "GATTACA"
    assert_type((genes["one"], genes.get("two")), tuple[str, str | None])
    assert_type(genes.occurrences("TAC", 1, metric="hamming"), list[tuple[str, int, int]])
    assert_type(matching.distance("a", "b", max_distance=1), int)
    assert_type(matching.find(b"a", b"aa"), list[int])
    assert_type(nearkey.matching.find_near("TAC", genes["one"], 1), list[tuple[int, int, int]])


def mistakes(db: nearkey.Database) -> None:
    """Never run."""
    db.put("key", "value")  # type: ignore[attr-defined]
    db.table("prices")["key"] = 1  # type: ignore[assignment]
    db.table("counts", keys="int")["key"] = b""  # type: ignore[index]
    db.table("names", values="str").put("key", b"")  # type: ignore[arg-type]
    db.lexicon("words").near(b"word")  # type: ignore[arg-type]
    db.collection("products").search("word")[0][0]  # type: ignore[index]
    db.collection("products").put(1, "text")  # type: ignore[arg-type]
    db.texts("genes")["one"] = {"a": "b"}  # type: ignore[assignment]
    matching.distance("a", b"b")  # type: ignore[type-var]
    nearkey.opne("shop.nk")  # type: ignore[attr-defined]


with nearkey.open(Path("shop.nk"), durable=False) as db:
    with db.write() as txn:
        tables(txn)
        lexicons(txn.lexicon("words", fold=True))
    with db.measure() as io:
        collections(db.collection("products", language="english", layouts=["inverted"]))
        texts(db.texts("genes"))
    assert_type((io.pages, io.seeks, io.bytes), tuple[int, int, int])
    assert_type(db.check(), list[nearkey.Problem])
    try:
        db.collection("products").query("(")
    except nearkey.QuerySyntaxError as error:
        assert_type(error.position, int)
