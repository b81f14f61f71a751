import ctypes
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearkey
from containers.test_documents import VALUES
from frozen import stored
from nearkey.containers.calls import Call
from nearkey_formats.file import File

EDGES = [
    sign * 2**bits + step for sign in (1, -1) for bits in (0, 8, 53, 56, 63, 64, 72) for step in (-1, 0, 1)
]
INTS = st.integers() | st.sampled_from([*EDGES, 10**300, -(10**300), 256**300, -(256**300)])
NUMBERS = INTS | st.floats(allow_nan=False) | st.sampled_from([0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 2.0**64])
TEXTS = st.text("\0\1a\xff\ud800\uffff\U00010000", max_size=3)
BYTES = st.lists(st.sampled_from([0, 1, 255]), max_size=3).map(bytes)
TUPLES = st.builds(
    lambda key, length: key[:length], st.tuples(TEXTS, NUMBERS, BYTES, NUMBERS), st.integers(0, 4)
)
KEYS = {"str": TEXTS, "int": INTS, "tuple": TUPLES}


@pytest.mark.parametrize("kind", KEYS)
@given(data=st.data())
@settings(max_examples=60)
def test_keys_come_back_with_their_types_in_pythons_order(tmp_path_factory, kind, data):
    pairs = data.draw(st.lists(st.tuples(KEYS[kind], VALUES), max_size=25))
    start, stop, prefix = (data.draw(st.sampled_from(pairs))[0] if pairs else None for _ in range(3))
    model = {}
    for key, value in pairs:  # of equal keys, the last one's types are kept
        model.pop(key, None)
        model[key] = value
    expected = sorted(model.items(), key=lambda pair: pair[0])
    path = tmp_path_factory.mktemp("typed") / "a.nk"
    with nearkey.open(path, durable=False) as db:
        table = db.table("t", keys=kind, values="json", compress=data.draw(st.booleans()))
        table.update(pairs)
        assert repr(list(table.items())) == repr(expected)
        assert repr(list(reversed(table))) == repr([key for key, _ in expected[::-1]])
        assert repr([table[key] for key in model]) == repr(list(model.values()))
        file = File(path)
        assert repr(list(stored.table_items(file.container("t"), file.descriptions()["t"].options))) == repr(
            expected
        )
        assert db.check() == []
        if pairs:
            assert [key for key, _ in table.scan(start, stop)] == [
                k for k, _ in expected if start <= k < stop
            ]
        if pairs and kind != "int":
            prefix = prefix[: data.draw(st.integers(0, 3))]
            wanted = [key for key, _ in expected if key[: len(prefix)] == prefix]
            assert [key for key, _ in table.scan(prefix=prefix)] == wanted
            assert table.delete_range(prefix=prefix) == len(wanted) == len(model) - len(table)


def test_the_example_of_the_manual(db):
    visits = db.table("visits", keys="tuple", values="json")
    visits["2025-12-31", 7] = visits["2026-01-05", 42] = {"pages": 3}
    assert visits.delete_range(stop=("2026-01-01",)) == 1
    assert dict(visits) == {("2026-01-05", 42): {"pages": 3}}


def test_numbers_that_are_equal_are_one_key_and_a_prefix_is_whole_elements(db):
    table = db.table("t", keys="tuple", values="str")
    table.update({(1.0, "b"): "", (1, "a"): "", (1.5,): "", ("a",): "", ("a\0",): "", ("ab",): ""})
    assert (1, "b") in table and (1.0, "a") in table
    assert repr([key for key, _ in table.scan(prefix=(1,))]) == "[(1, 'a'), (1.0, 'b')]"
    assert [key for key, _ in table.scan(prefix=("a",))] == [("a",)]


def test_none_is_a_value(db):
    table = db.table("t", keys="int", values="json")
    assert table.setdefault(1) is None and table.setdefault(2, (1, np.int64(2))) == [1, 2]
    assert (table[1], table.get(1, "default"), table.get(3, "default")) == (None, None, "default")
    assert (table.popitem(), table.pop(2), table.pop(2, None)) == ((1, None), [1, 2], None)


def test_types_are_stored_and_a_conflict_is_refused(db):
    db.table("t", keys="int", values="str")[np.int64(-1)] = "é"
    table = pickle.loads(pickle.dumps(db.table("t")))
    assert (table.key_type, table.value_type, dict(table)) == ("int", "str", {-1: "é"})
    db.table("plain")[b""] = b""
    for name, options in ("t", {"keys": "str"}), ("t", {"values": "bytes"}), ("plain", {"values": "json"}):
        with pytest.raises(nearkey.OptionError, match="was created with"):
            db.table(name, **options)
    with pytest.raises(nearkey.OptionError, match="bytes, str, json"):
        db.table("new", values="pickle")
    with pytest.raises(TypeError, match="no class"):
        db.table("new", keys=int)


@pytest.mark.parametrize(
    ("options", "key", "value", "error"),
    [
        ({"keys": "int"}, "1", b"", TypeError),
        ({"keys": "int"}, 1.0, b"", TypeError),
        ({"keys": "int"}, True, b"", TypeError),
        ({"keys": "int"}, 256**1024, b"", nearkey.LimitError),
        ({"keys": "str"}, b"a", b"", TypeError),
        ({"keys": "str"}, "é" * 513, b"", nearkey.LimitError),
        ({"keys": "tuple"}, "a", b"", TypeError),
        ({"keys": "tuple"}, [1], b"", TypeError),
        ({"keys": "tuple"}, (None,), b"", TypeError),
        ({"keys": "tuple"}, ((1,),), b"", TypeError),
        ({"keys": "tuple"}, (math.nan,), b"", ValueError),
        ({"keys": "tuple"}, (0,) * 1025, b"", nearkey.LimitError),
        ({"values": "str"}, b"", b"a", TypeError),
        ({"values": "json"}, b"", b"a", TypeError),
        ({"values": "json"}, b"", {1: 2}, TypeError),
        ({}, 1, b"", TypeError),
        ({}, b"", np.array(["a", None], object), TypeError),
        ({}, b"", np.zeros(1, [("n", "i4"), ("o", "O")]), TypeError),
        ({}, b"", np.array(["2020"], "M8[Y]"), TypeError),
        ({}, b"", (ctypes.c_char_p * 2)(), TypeError),
        ({}, np.array([None]), b"", TypeError),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_pair_of_the_wrong_type_is_refused_and_makes_no_table(db, options, key, value, error):
    with db.write() as txn, pytest.raises(error):
        txn.table("t", **options)[key] = value
    assert db.names() == []


def test_arrays_of_plain_numbers_are_stored_as_their_bytes(db):
    for array in np.arange(3) * 1j, np.zeros(2, [("Open", "f8"), ("Price", "i2")]):
        db.table("t")[b""] = array
        assert db.table("t")[b""] == array.tobytes()


def test_listing_tuple_keys_reads_little_of_large_values(db):
    table = db.table("t", keys="tuple")
    table.update({(0.0,) * 1024: bytes(1 << 20), (1,): bytes(1 << 20)})
    with db.measure() as io:
        assert repr(list(table)) == repr([(0.0,) * 1024, (1,)])
    assert io.pages < 8


@pytest.mark.parametrize("kind", KEYS)
@given(key=st.binary(max_size=12), value=st.binary(max_size=6))
@settings(max_examples=60)
def test_any_stored_bytes_are_read_or_called_damage(tmp_path_factory, kind, key, value):
    with nearkey.open(tmp_path_factory.mktemp("typed") / "a.nk", durable=False) as db, db.write() as txn:
        table = txn.table("t", keys=kind, values="json")
        table.update()
        with Call(txn, True) as catalog:
            catalog.tree_of("t", catalog.describe("t")).put(key, value)
        try:
            assert len(list(table.items())) == 1
        except nearkey.CorruptionError as error:
            assert "damaged" in str(error)
