import shlex

import pytest

from nearkey_tools.errors import CommandError
from nearkey_tools.readers.counts import parse_count
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.word_lists import WordReader

COUNTS = [("apple", 12000), ("New York", 345), ("café", 7)]
COUNTED = {
    "spaces.txt": "apple 12000\nNew York 345\ncafé 7\n",
    "headed.txt": "Word Count\napple 12000\nNew York 345\ncafé 7\n",
    "title.txt": "Our words\n\napple 12000\nNew York 345\ncafé 7",
    "uniq.txt": "  12000 apple\n    345 New York\n      7 café\n",
    "tabs.txt": "apple\t12000\nNew York\t345\ncafé\t7\n",
    "commas.txt": "apple,12000\nNew York,345\ncafé,7\n",
    "copied.txt": "apple 12000\nNew\xa0York 345\ncafé 7\n",
    "clean.csv": "word,count\napple,12000\nNew York,345\ncafé,7\n",
    "turned.csv": "FREQ;Term\n12000;apple\n;\n345;New York\n7;café\n",
    "title.csv": "Our words,\n,\nword,count\napple,12000\nNew York,345\ncafé,7\n",
    "german.csv": "Wort;Anzahl\napple;12 000\nNew York;345,0\ncafé;7\n",
    "grouped.csv": 'word,count\napple,"12,000"\nNew York,345.0\ncafé,7\n',
    "ranked.tsv": "rank\tword\tcount\n1\tapple\t1.2E+04\n2\tNew York\t345\n3\tcafé\t7\n",
    "ranks.txt": "1 apple 12000\n2 New York 345\n3 café 7\n",
    "headed ranks.txt": "Rank Word Count\n1. apple 12000\n2. New York 345\n3. café 7\n",
    "ranks.csv": "1,apple,12000\n2,New York,345\n3,café,7\n",
    "object.json": '{"apple": 12000, "New York": 345, "café": 7}',
}
PLAIN = {
    "clean.txt": "apple\nNew York\ncafé\n",
    "untidy.txt": "\n apple \n\t\nNew York\ncafé",
    "comment.txt": "# Our words\n#\napple\nNew York\ncafé\n",
    "headed.csv": "Word\napple\nNew York\ncafé\n",
    "bare.csv": 'apple\n"New York"\ncafé\n',
    "ids.csv": "id,name\n1,apple\n2,New York\n3,café\n",
    "numbered.txt": "1. apple\n2. New York\n3. café\n",
    "copied from a list.txt": "Fruit\n\n1)\tapple\n2)\tNew York\n3)\tcafé\n",
    "bullets.txt": "- apple\n- New York\n- café\n",
    "array.json": '["apple", "New York", "café"]',
    "hunspell.dic": "3\napple/SM\nNew York\ncafé/S\tpo:noun\n",
}


def read(*paths, **settings):
    return list(WordReader(paths, Settings(**settings)).read())


@pytest.mark.parametrize("name", COUNTED)
def test_every_form_of_counts_gives_the_same_weights(save, name):
    assert read(save(name, COUNTED[name])) == COUNTS


@pytest.mark.parametrize("name", PLAIN)
def test_every_form_of_list_gives_the_same_words(save, name):
    assert read(save(name, PLAIN[name])) == [(word, None) for word, _ in COUNTS]


@pytest.mark.parametrize(
    "words",
    [
        ["word", "count", "name"],
        ["Apollo 13", "Alien", "Heat"],
        ["1984", "2001"],
        ["1. FC Köln", "Hertha", "Werder"],
        ["Paris, Texas"],
        ["Paris, Texas", "Rome, Italy"],
        ["#tag", "C#", '"quoted"', "NaN", "null"],
    ],
    ids=lambda words: words[0],
)
def test_terms_that_look_like_something_else_stay_terms(save, words):
    assert read(save("list.txt", "\n".join(words))) == [(word, None) for word in words]


def test_numbers_taken_as_counts_are_reported_and_can_be_kept(save, capsys):
    path = save("roads.txt", "Route 66\nRoute 1\n")
    read(path)
    messages = capsys.readouterr().err
    assert "--format plain" in messages
    assert "roads.txt, line 2: the word 'Route' is repeated" in messages
    assert read(path, format="plain") == [("Route 66", None), ("Route 1", None)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "a 1\nb 2\nc\nd 4\n", "a.txt, line 3: 'c' is not a word and a count"),
        ("a.txt", "a 1\nb -2\n", "line 2: the count '-2' is not a whole number"),
        ("a.txt", "a 1\nb 0.5\n", "line 2: the count '0.5' is not a whole number"),
        ("a.txt", f"a 1\nb {2**64}\n", "line 2: the count .* to 2\\^64 - 1"),
        ("a.txt", "a\n" + "b" * 256, "line 2: .* has 256 characters"),
        ("a.txt", "a\nb\nc\t3\n", "line 3: .* has a tab"),
        ("a.tsv", "a\t1.234\n", r"line 1: if the count '1.234' means 1234, pass `--thousands \.`"),
        ("a.tsv", "a\tn/a\nb\t2\nc\t3\n", "line 1: the count 'n/a'"),
        ("a.csv", "city,land\nBern,CH\n", "line 1: several columns could be meant.*--column"),
        ("a.csv", "word,count\n,3\n", "line 2: this row has a count and no word"),
        ("a.csv", "count\n3\n", "counts and no words"),
        ("a.json", '["a", 1]', "an array of words"),
    ],
    ids=range(12),
)
def test_a_bad_line_is_named(save, name, content, message):
    with pytest.raises(CommandError, match=message):
        read(save(name, content))


def test_columns_are_picked_by_name_or_number(save):
    path = save("cities.csv", "City,Land,People,Year\nBern,CH,134000,1191\n")
    assert read(path, column="city", count_column="PEOPLE") == [("Bern", 134000)]
    assert read(path, column="2", count_column="4") == [("CH", 1191)]


@pytest.mark.parametrize(
    ("text", "thousands", "count"),
    [
        ("1,234,567", None, 1234567),
        ("1.234.567", None, 1234567),
        ("1'234", None, 1234),
        ("1\u202f234", None, 1234),
        ("1.234,00", None, 1234),
        ("1.000", ".", 1000),
        ("1.000", ",", 1),
        ("１２", None, 12),
        ("1e3", None, 1000),
        (str(2**64 - 1), None, 2**64 - 1),
    ],
)
def test_counts_are_read_however_their_digits_are_written(text, thousands, count):
    assert parse_count(text, thousands) == count


@pytest.mark.parametrize("spellings", [("là", "la\u0300"), ("la\u0300", "là"), ("a b", "a\xa0b")])
def test_the_counts_of_one_word_in_two_normal_forms_are_summed(run, save, spellings):
    outcome = run("words", "a.nk", save("a.txt", "{} 500\nother 1\n{} 20\n".format(*spellings)))
    assert "repeated" not in outcome.err
    assert run("near", "a.nk", spellings[0].replace("a\u0300", "à"), "-k", 0).out.endswith("\t520\n")


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("apple, pear, fig\n", "--split ,"),
        ("apple;pear;fig", "--split ';'"),
        ("a b c d e f g h", "--split space"),
    ],
)
@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_a_list_on_one_line_names_the_flag_that_reads_it(run, save, name, content, flag):
    assert flag in run("words", "a.nk", save(name, content)).error
    assert run("words", "a.nk", name, *shlex.split(flag), "--json").records[0]["total"] >= 3
    assert len(read(name, format="plain")) == 1


def test_a_first_row_that_may_be_a_header_is_reported(save, capsys):
    assert len(read(save("a.csv", "city\nParis\nRome\n"))) == 3
    assert "took 'city' in the first row as a term; pass `--skip 1`" in capsys.readouterr().err
    assert read("a.csv", column="city") == [("Paris", None), ("Rome", None)]
    assert len(read(save("a.csv", "word\nname\n"), header=False)) == 2
    assert not capsys.readouterr().err


@pytest.mark.parametrize("content", ["<!DOCTYPE html>\n<p>404</p>", "{\\rtf1 apple\\par\n}"])
def test_markup_is_no_word_list(save, content):
    with pytest.raises(CommandError, match="save the list as text"):
        read(save("a.txt", content))
