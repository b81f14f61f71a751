import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import nearkey


def found(hits):
    return [hit.id for hit in hits]


@pytest.fixture
def docs(db):
    collection = db.collection("docs", language="english")
    collection.update(
        {
            "keyboard": {"title": "Wireless keyboard", "body": "Keys for running programs.", "price": 9.5},
            "mouse": {"title": "Wired mouse", "body": "Goes with a keyboard.", "tags": ["small", "grey"]},
            "tv": {"title": "Television", "maker": {"name": "Acme", "city": "New York"}, "sold": True},
            "book": "To be or not to be: the state of the art",
        }
    )
    return collection


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mouse television", {"mouse", "tv"}),
        ("+keyboard mouse", {"keyboard", "mouse"}),
        ("+keyboard +mouse", {"mouse"}),
        ("keyboard -mouse", {"keyboard"}),
        ("keyboard -mousse", {"keyboard", "mouse"}),
        ("+keybaord +mouze", {"mouse"}),
        ("keyboard-mouse", {"keyboard", "mouse"}),
        ("keyboard - mouse", {"keyboard", "mouse"}),
        ('"wireless keyboard"', {"keyboard"}),
        ("“wireless keyboard”", {"keyboard"}),
        ('"keyboard wireless"', set()),
        ('"wireless keybaord"', set()),
        ('keyboard -"wired mouse"', {"keyboard"}),
        ('+"new york" mouse', {"tv"}),
        ('36" mouse or 40" television', {"mouse", "tv"}),
        ("+unheard keyboard", set()),
    ],
)
def test_signs_and_phrases_are_honoured(docs, text, expected):
    assert set(found(docs.search(text))) == expected


def test_typos_and_stems_work_together(docs):
    docs["run"] = "She runs"
    assert set(found(docs.search("runnign"))) == set(found(docs.query("runni*"))) == {"keyboard", "run"}
    assert docs.expand("runnign") == [nearkey.Expansion("runnign", "run", 1, 2)]


def test_a_word_without_its_accents_finds_the_stem_that_they_gave(db):
    docs = db.collection("docs", language="french")
    docs.update({"a": "Elles étaient fatiguées", "b": "Il est fatigué"})
    assert set(found(docs.search("fatiguees", typos=0))) == {"a", "b"}
    assert found(docs.query('"etaient fatiguees"')) == ["a"]


def test_stop_words_are_ignored_beside_other_words_and_break_no_phrase(docs):
    assert found(docs.search("the mouse")) == ["mouse"]
    assert found(docs.search("to be or not to be")) == found(docs.search('"state of the art"')) == ["book"]
    assert docs.search('"state art"') == docs.search('"state of an art"') == []


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("title:keyboard", ["keyboard"]),
        ("maker:acme", ["tv"]),
        ("maker.city:york", ["tv"]),
        ('"maker.name":acme', ["tv"]),
        ("maker.name:york", []),
        ("make:acme", []),
        ("tags:grey", ["mouse"]),
        ("price:9.5", ["keyboard"]),
        ("sold:true", ["tv"]),
        ("sold:false", []),
        ("text:art", ["book"]),
        ("title:(mouse OR keys)", ["mouse"]),
        ('"small grey"', []),
        ('"keyboard keys"', []),
        ("small NEAR/50 grey", []),
        ("keyboard NEAR/2 goes", ["mouse"]),
        ("keyboard NEAR/1 goes", []),
        ("keybaord~1 NEAR go*", ["mouse"]),
        ("keyboard -wired", ["keyboard"]),
        ("acme OR keyboard small", ["tv", "mouse"]),
        ("televsion~", ["tv"]),
        ("new-yo*", ["tv"]),
        ("m??se", ["mouse"]),
    ],
)
def test_expressions(docs, expression, expected):
    assert sorted(found(docs.query(expression))) == sorted(expected)
    assert docs.count(expression) == len(expected)


@pytest.mark.parametrize(
    ("expression", "position"),
    [
        ("", 0),
        ("a AND", 5),
        ("OR a", 0),
        ("a OR OR b", 5),
        ("NOT", 3),
        ("a (b", 2),
        ("a b)", 3),
        ("()", 1),
        ('a "b', 2),
        ('a ""', 2),
        ("note:", 5),
        ("a:b:c", 2),
        ("a~x", 2),
        ("a*~1", 2),
        ('"a b"~2', 5),
        ("a NEAR/x b", 7),
        ("a NEAR/ b", 7),
        ("a NEAR/2", 8),
        ("a NEAR/2 (b OR c)", 9),
        ("a >>>", 2),
    ],
)
def test_a_malformed_expression_says_where(docs, expression, position):
    with pytest.raises(nearkey.QuerySyntaxError, match=f"position {position}:") as caught:
        docs.query(expression)
    assert caught.value.position == position


def test_queries_are_served_up_to_their_limits(docs):
    assert docs.count("(" * 64 + "mouse" + ")" * 64) == docs.count("NOT " * 5000 + "mouse") == 1
    many = [f"w{number}" for number in range(4095)]
    assert found(docs.search(" ".join([*many, "mouse"]))) == found(docs.query(" OR ".join([*many, "mouse"])))
    for text in (
        "(" * 65 + "a" + ")" * 65,
        "(" * 100_000,
        "a " * 4097,
        "a~9",
        "a*" * 200,
        "*q* " * 65,
        "word~4 " * 65,
    ):
        with pytest.raises(nearkey.LimitError):
            docs.query(text)
    with pytest.raises(nearkey.LimitError):
        docs.search("a " * 4097)


@pytest.mark.parametrize(
    ("error", "options"),
    [
        (TypeError, {"text": b"mouse"}),
        (TypeError, {"limit": 1.5}),
        (TypeError, {"offset": None}),
        (TypeError, {"typos": 1.0}),
        (TypeError, {"weights": ["title"]}),
        (TypeError, {"weights": {"title": "2"}}),
        (TypeError, {"synonyms": {"a": [1]}}),
        (TypeError, {"layout": ["inverted"]}),
        (nearkey.OptionError, {"limit": -1}),
        (nearkey.OptionError, {"offset": -1}),
        (nearkey.OptionError, {"typos": "many"}),
        (nearkey.OptionError, {"typos": -1}),
        (nearkey.OptionError, {"ranking": "best"}),
        (nearkey.OptionError, {"layout": "heap"}),
        (nearkey.OptionError, {"weights": {"title": -1}}),
        (nearkey.OptionError, {"weights": {"title": float("nan")}}),
        (nearkey.LimitError, {"typos": 9}),
    ],
)
def test_senseless_options_are_refused(docs, error, options):
    with pytest.raises(error):
        docs.search(**{"text": "mouse"} | options)


def test_wildcards_cannot_run_away(db):
    docs = db.collection("docs")
    docs.update({"a": " ".join(f"w{number}" for number in range(4000)), "b": "a" * 255})
    assert docs.count("*a" * 126 + "*b") == 0
    with pytest.raises(nearkey.LimitError, match="500,000 words"):
        docs.count("w* " * 4000)


def test_limit_and_offset(docs):
    both = docs.search("keyboard")
    assert docs.search("keyboard", limit=10**30) == both
    assert docs.search("keyboard", offset=1) == both[1:]
    assert docs.search("keyboard", limit=0) == docs.search("keyboard", offset=10**30) == []


def test_weights_favour_fields(docs):
    assert found(docs.search("keyboard", weights={"title": 3})) == ["keyboard", "mouse"]
    assert found(docs.search("keyboard", weights={"body": 3})) == ["mouse", "keyboard"]
    assert docs.search("acme", weights={"maker": 3}) == docs.search("acme", weights={"maker.name": 3})
    assert docs.search("acme", weights={"maker": 3})[0].score > docs.search("acme")[0].score


def test_synonyms_may_be_words_or_phrases(docs):
    synonyms = {"Telly": "televisions", "nyc": ["new york"], "pointing device": ["mouse"]}
    assert found(docs.search("tellies", synonyms=synonyms)) == ["tv"]
    assert found(docs.search("IT jobs", synonyms={"it": "mouse"})) == ["mouse"]
    assert found(docs.query("nyc AND acme", synonyms=synonyms)) == ["tv"]
    assert found(docs.search("a pointing device", synonyms=synonyms)) == ["mouse"]
    assert found(docs.query('"pointing device"', synonyms=synonyms)) == ["mouse"]


def test_a_synonym_counts_as_the_word_itself_and_before_its_typos(db):
    docs = db.collection("docs")
    docs.update({"typo": "soda", "own": "sofa", "both": "sofa couch", "other": "couch", "more": "sofa x"})
    hits = docs.search("sofa", synonyms={"sofa": ["couch"]}, ranking="bm25")
    assert found(hits) == ["own", "other", "both", "more", "typo"]
    assert hits[0].score == hits[1].score


def test_did_you_mean(docs):
    docs.update({"a": "Café mouse", "b": "house", "gone": "mousse"})
    del docs["gone"]
    assert docs.did_you_mean('Wireles "KEYBAORD" -kafe') == 'Wireless "KEYBOARD" -café'
    assert docs.did_you_mean("louse mousse") == "mouse mouse"
    assert docs.did_you_mean("keyboards which qqqqqq 1985") is None


def test_a_far_commoner_neighbour_counts_for_more_than_an_ordinary_one(db):
    docs = db.collection("docs")
    docs.update({"a": "recieve", "b": "marten", "c": "martin"} | {f"x{n}": "other" for n in range(2000)})
    docs.update({str(number): "receive" for number in range(200)})
    slip, meant = docs.search("recieve", limit=2)
    exact, near = docs.search("marten")
    assert (slip.id, exact.id) == ("a", "b")
    assert meant.score / slip.score > 5 * near.score / exact.score


def test_a_misspelling_that_was_corrected_holds_nothing_back(db):
    docs = db.collection("docs")
    docs.update({"a": "keybaord", "b": "keyboard"} | {str(n): "mouse" if n < 9 else "" for n in range(30)})
    docs["a"] = "keyboard"
    assert found(docs.search("keybaord mouse", limit=2)) == ["b", "a"]


def test_explain_names_terms_and_fields(docs):
    (hit,) = docs.search('+keybaord +"wired mouse" television')
    assert [part[:4] for part in docs.explain(hit)] == [
        ("keybaord", "keyboard", "body", 1),
        ("wired mouse", "wire mous", "title", 1),
    ]


def test_a_hit_is_no_tuple_and_survives_pickling(docs):
    (hit,) = docs.search("mouze", weights={"title": 2})
    copy = pickle.loads(pickle.dumps(hit))
    assert not isinstance(hit, tuple)
    assert copy == hit
    assert docs.highlights(copy) == [("title", 6, 11)]


def test_threads_share_a_collection(db):
    docs = db.collection("docs")
    docs.update((str(n), f"common word{n % 50} " * (1 + n % 3)) for n in range(30_000))
    texts = [f"comon word{n}" for n in range(40)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(docs.search, texts)) == list(map(docs.search, texts))


def test_a_terms_postings_are_one_run_of_pages(db):
    docs = db.collection("docs")
    docs.update((str(n), "common " * (1 + n % 5) + "rare" * (n == 7)) for n in range(60_000))
    docs.count("rare")
    with db.measure() as rare:
        docs.count("rare")
    with db.measure() as common:
        assert docs.count('"common common"') == 48_000
    assert common.pages > 50
    assert common.seeks <= rare.seeks + 1
