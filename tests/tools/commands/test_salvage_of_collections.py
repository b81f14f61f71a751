"""Damage to a collection's segments costs the documents on the damaged pages, and brings none back."""

import os
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

import nearkey
from frozen import stored
from frozen.answers import FOLDER
from nearkey_formats.collection import DOCUMENTS_PART, IDS_PART, ZSTD_COPY_PART, ZSTD_PART
from nearkey_formats.collection.stored import decode_offsets, decode_stored
from nearkey_formats.file import File
from nearkey_formats.segments import chunk_name, parts_prefix
from spread_merges import pending, small_steps, steps
from tools.specimens import OPTIONS, PAGE, destroy, some_words

WORDS = some_words(Random(1), 200)
FIRST_CHUNK = chunk_name(DOCUMENTS_PART, 0)


def notes(rng, count, prefix="note", words=8):
    """Some have the names of parts as keys, to mislead a search for those."""
    for number in range(count):
        text = " ".join(rng.choices(WORDS, k=words))
        yield f"{prefix}-{number}", {"title": text, "ids": 7, "documents": ""} if number % 3 else text


def held(path, name="docs"):
    with nearkey.open(path, readonly=True) as db:
        return dict(db.collection(name).items()) if name in db.names() else {}


def fill(docs, shape):
    rng = Random(1)
    if shape == "compound":
        docs.update(notes(rng, 250))
    elif shape == "trained compound":
        docs.update((id, {"title": id, "unsearched": each}) for id, each in notes(rng, 150, words=80))
    elif shape == "nested":
        docs.update(notes(rng, 2500))
    elif shape == "two nested":
        docs.update(notes(rng, 1500))
        docs.update(notes(rng, 1500, "other"))
    elif shape == "chunks":
        docs.update(notes(rng, 1500, words=120))
    elif shape == "branched":
        docs.configure(filterable=[f"{number} {'long ' * 45}" for number in range(30)])
        docs.update(notes(rng, 1500))


@cache
def file_of(shape):
    with TemporaryDirectory() as folder, nearkey.open(path := Path(folder, "a.nk"), durable=False) as db:
        fill(db.collection("docs", **OPTIONS), shape)
        with db.write() as txn:
            for id in list(txn.collection("docs"))[::7]:
                del txn.collection("docs")[id]
        db.sync()
        return path.read_bytes()


def first_segment():
    return stored.listed(File("a.nk").container("docs"))[0]


def pages_of(parts, name, start=0, stop=None):
    first, last = parts.pages(name, start, len(parts.read(name)) if stop is None else stop)
    return range(first, last + 1)


def documents_on(*pages):
    """The ids of the first segment's documents that have bytes on some pages."""
    parts, found = first_segment(), set()
    dictionary = parts.read(ZSTD_PART) if ZSTD_PART in parts else None
    for name in parts.chunks(DOCUMENTS_PART):
        offsets = decode_offsets(chunk := parts.read(name))[1]
        for (id, _), start, stop in zip(decode_stored(chunk, dictionary), offsets, offsets[1:], strict=False):
            found |= {id} if set(pages_of(parts, name, start, stop)) & set(pages) else set()
    return found


def without(documents, ids):
    return {id: document for id, document in documents.items() if id not in ids}


@pytest.fixture
def loses(salvage):
    """Destroy some pages, see that all else is copied and that the loss is told, and undo the damage."""

    def loses(*pages):
        before, whole_file = held("a.nk"), Path("a.nk").read_bytes()
        destroy("a.nk", *pages)
        outcome, after = salvage()[0]["docs"], held("new.nk")
        Path("a.nk").write_bytes(whole_file)
        lost = before.keys() - after.keys()
        assert list(after.items()) == list(without(before, lost).items())
        assert [loss["what"].split()[0] for loss in outcome["losses"]] == [f"{len(lost):,}"] * bool(lost)
        assert {each["key"] for loss in outcome["losses"] for each in loss["keys"]} in (lost, set())
        return lost

    return loses


@pytest.mark.parametrize("shape", ["compound", "trained compound"])
def test_a_page_of_a_compound_value_costs_only_the_documents_on_it(save, pages, loses, shape):
    live = held(save("a.nk", file_of(shape))).keys()
    assert (ZSTD_PART in first_segment()) == (shape == "trained compound")
    for page in pages("--structure", "small segments"):
        expected, lost = documents_on(page) & live, loses(page)
        assert lost >= expected, page
        assert len(lost - expected) <= (page in pages_of(first_segment(), IDS_PART)), page


@pytest.mark.parametrize(("shape", "chunk"), [("nested", 0), ("chunks", 0), ("chunks", 1)])
def test_so_does_a_page_of_a_chunk_though_it_held_the_offsets(save, loses, shape, chunk):
    live = held(save("a.nk", file_of(shape))).keys()
    span = pages_of(first_segment(), chunk_name(DOCUMENTS_PART, chunk))
    for damaged in [span[0]], [span[2]], [span[-1]], [*span[:4], span[6]]:
        assert loses(*damaged) == documents_on(*damaged) & live


def test_without_offsets_and_ids_documents_are_counted_from_the_end_or_are_doubtful(save, loses, salvage):
    before, parts = held(save("a.nk", file_of("nested"))), first_segment()
    span, ids = pages_of(parts, FIRST_CHUNK), pages_of(parts, IDS_PART)
    assert len(loses(*span[:4], *ids) - documents_on(*span[:4])) <= 1
    between = documents_on(span[4], span[5]) - documents_on(span[3], span[6])
    destroy("a.nk", *span[:4], span[6], *ids)
    salvage("--doubtful")
    certain, doubtful = held("new.nk"), held("new.nk", "docs.doubtful")
    assert certain.items() <= without(before, between).items()
    assert doubtful.keys() <= between
    assert len(doubtful) == len(between) - 1


def test_a_dictionary_is_mended_from_its_copy(save, loses):
    live, parts = held(save("a.nk", file_of("chunks"))).keys(), first_segment()
    one, other = pages_of(parts, ZSTD_PART), pages_of(parts, ZSTD_COPY_PART)
    assert loses(*one) == loses(*other) == loses(one[0], other[1]) == set()
    assert loses(one[1], other[1]) == live


@pytest.mark.parametrize(
    ("shape", "kind"), [("chunks", "leaf"), ("branched", "branch"), ("branched", "leaf")]
)
def test_a_segment_needs_no_tree_of_parts(save, pages, loses, shape, kind):
    save("a.nk", file_of(shape))
    assert loses(*pages("--structure", "parts", "--kind", kind)) == set()


def test_chunks_that_could_be_either_segments_are_doubtful(save, pages, salvage):
    before = held(save("a.nk", file_of("two nested")))
    destroy("a.nk", *pages("--structure", "parts"))
    outcome = salvage("--doubtful")[0]["docs"]
    assert (outcome["copied"], outcome["withheld"], len(outcome["losses"])) == (0, 3000, 2)
    assert held("new.nk", "docs.doubtful").items() > before.items()


@pytest.mark.parametrize("shape", ["compound", "trained compound", "two nested"])
def test_without_a_directory_every_document_is_doubtful(save, pages, salvage, shape):
    before = held(save("a.nk", file_of(shape)))
    destroy("a.nk", *pages("--structure", "directory"), *pages("--kind", "free"))
    assert salvage("--doubtful")[0]["docs"]["copied"] == 0
    assert held("new.nk", "docs.doubtful").items() > before.items()


def test_chunks_find_their_dictionary_when_a_cut_takes_all_that_leads_to_them(pages, salvage):
    with nearkey.open("a.nk") as db:
        fill(db.collection("docs"), "chunks")
    before = held("a.nk")
    os.truncate("a.nk", pages("--structure", "parts")[0] * PAGE)
    salvage("--doubtful")
    assert held("new.nk", "recovered-3.doubtful") == before


def test_options_and_columns_are_carried_over(save, pages, salvage):
    with nearkey.open(save("a.nk", file_of("nested"))) as db:
        db.collection("docs").configure(file_names=True, language="english")
        options, facets = (
            db.collection("docs")._options(),
            db.collection("docs").search("", facets="title").facets,
        )
    destroy("a.nk", *pages("--structure", "column:title"))
    assert not salvage()[1]["lost"]
    with nearkey.open("new.nk") as db:
        docs = db.collection("docs")
        assert (docs._options(), docs.search("", facets="title").facets) == (options, facets)
    assert b"column:title" in stored.listed(File("new.nk").container("docs"))[0]


@pytest.fixture
def merging():
    """A merge has copied the documents, of which some have since been deleted or replaced."""
    with nearkey.open("a.nk", durable=False) as db, small_steps():
        docs, rng = db.collection("docs"), Random(1)
        for batch in range(5):
            docs.update(notes(rng, 100, str(batch)))
        next(progress for progress in steps(docs) if progress.stage > 1)
        del docs["0-1"]
        docs["1-1"] = " ".join(WORDS)
        output = parts_prefix(pending(docs)[0].output)
    return held("a.nk"), File("a.nk").container("docs").subtree(output).link[0]


def test_an_unfinished_merge_brings_nothing_back_whichever_page_is_destroyed(merging, save, pages, salvage):
    (before, _), whole_file = merging, Path("a.nk").read_bytes()
    for page in pages("--owner", "docs", "--runs"):
        destroy(save("a.nk", whole_file), page)
        outcome, after = salvage()[0]["docs"], held("new.nk")
        assert after.items() <= before.items(), page
        assert after == before or outcome["losses"], page


def test_its_output_is_not_taken_for_a_listed_segments(merging, loses):
    assert loses(merging[1]) == set()


def test_nor_does_it_replace_newer_documents_among_the_doubtful(merging, pages, salvage):
    destroy("a.nk", *pages("--structure", "directory"))
    assert salvage("--doubtful")[0]["docs"]["copied"] == 0
    assert held("new.nk", "docs.doubtful").items() >= merging[0].items()


@pytest.fixture
def first_format(save):
    return held(save("a.nk", (FOLDER / "0.1.0.nk").read_bytes()), "documents")


def test_format_1_loses_the_frames_on_a_page(first_format, pages, salvage):
    destroy("a.nk", pages("--owner", "documents", "--structure", "documents")[0])
    (loss,) = salvage()[0]["documents"]["losses"]
    lost = {each["key"] for each in loss["keys"]}
    assert set() < lost < first_format.keys()
    assert held("new.nk", "documents") == without(first_format, lost)


def test_its_frames_are_found_without_a_directory(first_format, pages, salvage):
    destroy("a.nk", *pages("--owner", "documents", "--structure", "directory"), *pages("--kind", "free"))
    salvage("--doubtful")
    assert held("new.nk", "documents.doubtful").keys() >= first_format.keys()


def test_its_tree_of_terms_is_not_taken_for_a_table(first_format, pages, salvage):
    owner = File("a.nk").descriptions()["documents"].owner
    kept = pages("--owner", "documents", "--structure", "terms") + pages("--owner", "plain")
    destroy("a.nk", *{*pages()} - {*kept})
    assert salvage("--doubtful")[0][f"recovered-{owner}"]["kind"] == "collection"


def test_segments_of_both_formats_are_read_side_by_side(first_format, run, salvage):
    with nearkey.open("a.nk") as db:
        db.collection("bare")["new"] = "a new tide"
    assert [each.packed for each in stored.listed(File("a.nk").container("bare"))] == [False, True]
    old, new = run("term", "a.nk", "tide", "--name", "bare", "--json").records
    assert (old["documents"], new["inverted"]["postings"][0]["id"]) == (71, "new")
    assert not salvage()[1]["lost"]
    assert held("new.nk", "bare") == held("a.nk", "bare")
