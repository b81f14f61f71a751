import random

import pytest

from nearkey_tools.errors import InputError
from tools.saved_files import documents


@pytest.fixture
def prices(save):
    def prices(*cells, **settings):
        save("a.csv", "id;Price\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells)))
        return [each["price"] for each in documents("a.csv", numbers=("PRICE",), **settings).values()]

    return prices


NUMBERS = {
    "5": 5,
    "-5": -5,
    "−5,5": -5.5,
    "+5.99": 5.99,
    ",5": 0.5,
    "0,125": 0.125,
    "1234,567": 1234.567,
    "1.234,50": 1234.5,
    "1,234.50": 1234.5,
    "1 234,5": 1234.5,
    "1\u202f234": 1234,
    "1’234.5": 1234.5,
    "1.234.567": 1234567,
    "12,34,567.5": 1234567.5,
    "1,2E+03": 1200.0,
    str(2**70 + 1): 2**70 + 1,
    "12,50 €": 12.5,
    "-$3.50": -3.5,
    "($3.50)": -3.5,
    "CHF 7": 7,
    "１２": 12,
    "٤٢": 42,
    "": None,
}


@pytest.mark.parametrize("text", NUMBERS)
def test_a_number_is_read_however_it_is_written(prices, text):
    assert repr(prices(text)) == repr([NUMBERS[text]])


@pytest.mark.parametrize(
    "text", ["n/a", "NaN", "1e999", "1,2,3", "1.2.2026", "12 34", "5 kg", "5%", "--5", "."]
)
def test_what_is_no_number_is_refused(prices, text):
    with pytest.raises(InputError, match=r"a.csv, line 3: in 'price', .* is not a number"):
        prices("1", text)


def test_a_value_with_two_meanings_needs_the_option_or_its_neighbours(prices):
    with pytest.raises(
        InputError, match=r"line 3: .*`--thousands \.` if it is 1.234, or `--thousands ,` if it is 1234"
    ):
        prices("5", "1,234")
    assert prices("1,234", "1.234", thousands=",") == [1234, 1.234]
    assert prices("1,234", "1.234", "5,99") == [1.234, 1234, 5.99]
    with pytest.raises(InputError, match="two meanings"):
        prices("1,234", "5,99", "5.99")
    with pytest.raises(InputError, match=r"line 1503: .*'1,234' has two meanings"):
        prices("1,234", *["5,99"] * 1500, "5.99")


def test_currencies_are_not_mixed(prices):
    with pytest.raises(InputError, match="is not in €"):
        prices("5 €", "$5")


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_what_python_formats_is_read_back(prices, marks):
    rng = random.Random(marks)
    numbers = [round(rng.uniform(-1, 1) * 10 ** rng.randrange(9), 3) for _ in range(200)]
    assert prices(*(f"{number:,}".translate(str.maketrans(",.", marks)) for number in numbers)) == numbers


def test_ids_stay_as_written_and_a_missing_field_is_reported(save, capsys):
    save("a.jsonl", '{"id": "007", "n": 1.234}')
    assert documents("a.jsonl", numbers=("id", "n", "m")) == {"007": {"id": 7, "n": 1.234}}
    assert capsys.readouterr().err == "warning: no record has the field 'm', which --number names\n"
