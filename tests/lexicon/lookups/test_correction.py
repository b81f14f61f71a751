"""`Lexicon.correct`."""

import random
import re
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import pytest

import nearkey
from lexicon.samples import mistype, terms_of


@pytest.fixture(scope="module")
def counts():
    lines = (files("symspellpy") / "frequency_dictionary_en_82_765.txt").read_text("utf-8-sig").splitlines()
    return {word: int(count) for word, count in map(str.split, lines)}


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "folding"])
def english(request, counts, tmp_path_factory):
    with nearkey.open(tmp_path_factory.mktemp("english") / "words.nk", durable=False) as db:
        lexicon = db.lexicon("words", fold=request.param)
        lexicon.update(counts | {"e-mial": 1, "kubernetes": 1})
        yield lexicon


def lexicon_of(db, entries, **options):
    lexicon = db.lexicon("words", **options)
    lexicon.update(entries)
    return lexicon


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("teh quick brwon fox", "the quick brown fox"),
        ("acomodation is nesesary", "accommodation is necessary"),
        ("can yu readthis messa ge", "can you read this message"),
        ("th elove oft he game", "the love of the game"),
        ("we work to gethr", "we work together"),
        ("thequickbrownfoxjumpsoverthelazydog", "the quick brown fox jumps over the lazy dog"),
        ("thequickbrwonfoxjumsp", "the quick brown fox jumps"),
        ("thexqzvwkjfilesaremissing", "the xqzvwkj files are missing"),
        ("a kubernets cluster", "a kubernetes cluster"),
        ("Teh quick, brwon fox!", "The quick, brown fox!"),
        ("THE QIUCK BROWNFOX", "THE QUICK BROWN FOX"),
        ("TheQuickBrownFox", "The Quick Brown Fox"),
        ("Mes sage for Ali", "Message for Ali"),
        ('  "helo",\tsaid teh\r\nman...  (twcie)', '  "hello",\tsaid the\r\nman...  (twice)'),
        ("a well-knwon dog's bnoe", "a well-known dog's bone"),
        ("the childern's books", "the children's books"),
        ("I dont know, and coudln’t say", "I don't know, and couldn’t say"),
        ("寿司 is delicous 🚀", "寿司 is delicious 🚀"),
    ],
)
def test_mends_spelling_and_spaces_and_keeps_the_rest(english, typed, meant):
    assert english.correct(typed) == meant


@pytest.mark.parametrize(
    "text",
    [
        "",
        " \n",
        "It may be a long way in to the data.",
        "We met Kowalczyk and McAfee in paris.",
        "write to teh@exmaple.com, see http://exmaple.com/teh or C:\\teh and /usr/teh",
        "the 2nd mp3 is h3llo_wrold.txt",
        "my e-mial",
        "some\nthing, some  thing",
        "they'll say it isn't John's",
        "xqzvwkj",
        "a shock wave",
        "cafe\N{COMBINING ACUTE ACCENT}1 \ud800 \0 \N{COMBINING ACUTE ACCENT} \N{ARABIC TATWEEL}",
    ],
)
def test_leaves_alone_what_is_right_or_is_no_word(english, text):
    assert english.correct(text) == text


def test_a_term_is_neither_respelled_nor_split_for_a_heavier_one(db):
    words = lexicon_of(db, {"the": 10**12, "teh": 1, "note": 10**11, "book": 10**11, "notebook": 1})
    assert words.correct("teh notebook teh bok") == "teh notebook teh book"


def test_weights_choose_and_a_change_is_seen_at_once(db):
    words = lexicon_of(db, {"bat": 5, "bet": 50})
    assert words.correct("bot") == "bet"
    with db.write() as txn:
        changing = txn.lexicon("words")
        assert changing.correct("bot") == "bet"
        changing.add("bat", 500)
        assert changing.correct("bot") == "bat"
        changing.discard("bat")
        assert changing.correct("bot bat") == "bet bet"
        changing.clear()
        assert changing.correct("bot") == "bot"


@pytest.mark.parametrize("weight", [0, 1, 2**64 - 1])
def test_works_without_telling_weights(db, weight):
    words = lexicon_of(db, dict.fromkeys(["", "a", "long", "along", "way", "home", "together"], weight))
    assert words.correct("a long wya hometo gether") == "a long way home together"


@pytest.mark.parametrize("fold", [False, True])
def test_terms_may_have_capitals_and_spaces(db, fold):
    words = lexicon_of(db, ["from", "to", "New York", "Los Angeles", "London", "NASA"], fold=fold)
    assert words.correct("from newyork to los angelse") == "from New York to Los Angeles"
    assert words.correct("from new york to london") == "from new york to london"
    assert words.correct("NSAA to Lodnno") == "NASA to London"


def test_folding_restores_accents_and_traces_letters_that_it_has_doubled(db):
    words = lexicon_of(
        db, {"Zürich": 9, "große": 9, "Straße": 9, "in": 50, "schon": 30, "schön": 10}, fold=True
    )
    assert words.correct("großestraßein Zurich") == "große straße in Zürich"
    assert words.correct("schön, schon, schoon") == "schön, schon, schon"


@pytest.mark.parametrize(
    ("terms", "typed", "meant"),
    [
        (["корова", "даёт", "молоко"], "Карова даетмо локо.", "Корова даёт молоко."),
        (["école", "grande"], "l'ecloe grnade", "l'école grande"),
        (["οδός", "μεγάλη"], "ΜΕΓΆΛΗΟΔΌΣ", "ΜΕΓΆΛΗ ΟΔΌΣ"),
        (["हिन्दी", "भाषा"], "हिन्दीभाषा", "हिन्दी भाषा"),
        (["한국어", "사전"], "한국어사전", "한국어 사전"),
        (["İstanbul", "güzel"], "İstanbulgu\N{COMBINING DIAERESIS}zel", "İstanbul güzel"),
    ],
)
def test_other_scripts(db, terms, typed, meant):
    assert lexicon_of(db, terms).correct(typed) == meant


def test_the_answer_does_not_depend_on_the_segments_or_the_thread(db):
    rng, terms = random.Random(1), terms_of("words", 1200)
    weights = {term: rng.choice([1, 5, 1000]) for term in terms[:900]}
    whole, grown = lexicon_of(db, weights), db.lexicon("grown")
    grown.update(dict.fromkeys(terms[100:], 7))
    for start in range(0, 900, 300):
        grown.update({term: weights[term] for term in terms[start : start + 300]})
    with db.write() as txn:
        for term in terms[900:]:
            txn.lexicon("grown").discard(term)
        txn.lexicon("grown").add(terms[0], 2)
        txn.lexicon("grown").add(terms[0], weights[terms[0]])
    texts = [mistype(" ".join(rng.choices(terms, k=5)), "aeo ", rng, 4) for _ in range(200)]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(grown.correct, texts)) == list(map(whole.correct, texts))


def test_no_text_loses_its_punctuation_or_digits(english):
    rng = random.Random(1)
    pieces = [
        "the",
        "Teh",
        "qiuck",
        "ß",
        "İ",
        "ﬃ",
        " ",
        " ",
        " ",
        ",",
        "-",
        "\n",
        "7",
        "寿",
        "\u0301",
        "ﷺ",
        "'",
    ]
    for _ in range(1500):
        text = "".join(rng.choices(pieces, k=rng.randrange(10)))
        assert re.findall("[-,\n7寿]", english.correct(text)) == re.findall("[-,\n7寿]", text)


def test_a_long_text_is_corrected_whole(english):
    assert english.correct("teh brown fox " * 700) == "the brown fox " * 700
    assert english.correct("thebrownfox" * 700) == " ".join(["the brown fox"] * 700)


def test_takes_only_text(english):
    with pytest.raises(TypeError, match="must be a str, not bytes"):
        english.correct(b"teh")
