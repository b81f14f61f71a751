import re

import nearkey
from tools.specimens import HOSTILE, PAGE, destroy


def test_a_terms_postings_are_those_of_the_documents_that_hold_it(run, specimen, pages):
    first, second = run("term", specimen, "RUNS", "-n", 999, "--json").records
    assert (first["term"], first["documents"], second["documents"]) == ("run", 250, 1)
    postings = first["inverted"]["postings"] + second["inverted"]["postings"]
    with nearkey.open(specimen) as db:
        holders = [key for key, text in db.collection("docs").items() if re.search(r"\brun", str(text))]
    assert [each["id"] for each in postings if not each["deleted"]] == holders
    assert (postings[0]["positions"], postings[-1]["positions"]) == ([30], [3])
    assert first["inverted"]["deleted"] == 31
    assert first["dictionary_page"] in pages("--structure", "terms")


def test_blocks_bits_and_pages_add_up(run, specimen, specimen_bytes, pages):
    record = run("term", specimen, "run", "--json").records[0]
    found, blocks = record["inverted"], record["inverted"]["blocks"]
    assert sum(block["postings"] for block in blocks) == 250
    assert (blocks[0]["first"], blocks[-1]["last"]) == (0, 249)
    skip_table, forms = 1 + 13 * len(blocks), 250
    assert found["bytes"] == skip_table + sum(block["bytes"] for block in blocks) + forms
    assert found["bits_a_posting"] == 8 * found["bytes"] / 250
    assert bytes.fromhex(record["entry_hex"]) in specimen_bytes[record["dictionary_page"] * PAGE :][:PAGE]
    assert f"{found['bits_a_posting']:.1f} bits a posting" in run("term", specimen, "run").out
    destroy(
        specimen, 0, 1, *set(pages("--structure", "postings")) - {*found["pages"], *found["position_pages"]}
    )
    assert run("term", specimen, "run", "--json").records[0] == record
    destroy(specimen, found["pages"][0])
    assert f"damaged where this term is: page {found['pages'][0]}" in run("term", specimen, "run").error


def test_a_lexicon_shows_every_spelling_of_a_key(run, specimen):
    found = run("term", specimen, "ZURICH", "--name", "words", "--json").records
    assert {each["term"]: each["weight"] for each in found} == {"Zürich": 7, "zurich": 2**64 - 1}
    assert "Zürich" in run("term", specimen, "zurich", "--name", "words").out


def test_what_has_no_such_term_says_so(run, specimen):
    assert run("term", specimen, "absent") == (1, b"", "'absent' is not in the collection 'docs'.\n")
    assert "only a collection or a lexicon" in run("term", specimen, "a", "--name", "data").error
    assert HOSTILE.replace("\x1b", "\\x1b") in run("term", specimen, "owned").out


def test_a_terms_slices_are_those_that_a_search_needs(run, specimen, pages):
    with nearkey.open(specimen) as db:
        docs = db.collection("docs")
        docs.update((str(n), f"w{n % 2000} w{n % 1999}") for n in range(20_000))
        docs.reindex()
        with db.measure() as io:
            assert docs.count("w7", layout="slices") == 20
    (record,) = run("term", specimen, "w7", "--json").records
    shown = {page for each in record["slices"] for page in range(each["pages"][0], each["pages"][1] + 1)}
    read = set(io.order) & set(pages("--structure", "slices"))
    assert len(record["slices"]) == 2
    assert set() < read <= shown
    assert all(0 < each["density"] < 1 for each in record["slices"])
    assert "density" in run("term", specimen, "w7").out
