"""`drop_index` undoes `build`."""

import pytest

import nearkey
from lexicon.samples import terms_of
from nearkey.lexicon.methods import BUILDABLE, has_own_parts
from nearkey_formats.file import File

TERMS = terms_of("words", 3000)


def filled(db):
    """A lexicon of two segments."""
    lexicon = db.lexicon("words")
    lexicon.update(TERMS)
    lexicon.add("keeper")
    return lexicon


def keys_of_its_tree(path):
    return [key for key, _ in File(path).container("words").items()]


@pytest.mark.parametrize("method", [name for name in BUILDABLE if has_own_parts(name)])
def test_leaves_the_tree_as_it_was_before_the_build(db, path, method):
    lexicon = filled(db)
    before = keys_of_its_tree(path)
    lexicon.build(method)
    assert keys_of_its_tree(path) != before
    lexicon.drop_index(method)
    assert keys_of_its_tree(path) == before
    assert lexicon.built() == {} and db.check() == []


def test_the_other_methods_and_earlier_snapshots_go_on(db):
    lexicon = filled(db)
    lexicon.build("signature")
    lexicon.build("ngram")
    with db.read() as earlier:
        lexicon.drop_index("ngram")
        lexicon.update(terms_of("words", 3000, seed=1))
        assert earlier.lexicon("words").near("keepr", 1, method="ngram") == [("keeper", 1, 1)]
    assert lexicon.built() == {"signature": {}}
    assert lexicon.near("keepr", 1, method="signature") == [("keeper", 1, 1)]
    assert db.check() == []


def test_an_index_in_use_is_dropped_and_built_again_in_one_transaction(db):
    filled(db).build("ngram")
    with db.write() as txn:
        lexicon = txn.lexicon("words")
        assert lexicon.near("keepr", 1, method="ngram")
        lexicon.drop_index("ngram")
        with pytest.raises(nearkey.OptionError, match="not built"):
            lexicon.near("keepr", 1, method="ngram")
        txn.table("filler")[b"over the freed pages"] = bytes(500_000)
        lexicon.build("ngram")
        assert lexicon.near(TERMS[5], 2, method="ngram") == lexicon.near(TERMS[5], 2)
    assert db.check() == []


def test_dropping_what_is_not_built_changes_nothing(db, path):
    filled(db)
    before = path.read_bytes()
    for method in "auto", "trie", "scan", "ngram":
        db.lexicon("words").drop_index(method)
        db.lexicon("absent").drop_index(method)
    assert path.read_bytes() == before


def test_an_unknown_name_is_refused(db):
    with pytest.raises(nearkey.OptionError, match="signature"):
        filled(db).drop_index("signatures")
