"""The dictionaries of `bench words`. Each lists the words within some edits, of which a swap is one."""

from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import nearkey
from nearkey_formats.limits import MAX_LEXICON_DISTANCE
from nearkey_tools.bench.report import OURS


class Lookups(NamedTuple):
    near: Callable[[str, int], Sized]
    suggest: Callable[[str], list[Any]] | None = None  # best first, each with a `term`
    near_batch: Callable[[list[str], int], object] | None = None  # where that is quicker than one by one


class Speller(Protocol):
    """A dictionary, in a folder of its own or in memory."""

    most_edits: int

    def build(self, weights: Mapping[str, int]) -> None:
        """Create it from words and their weights."""

    def opened(self) -> AbstractContextManager[Lookups]:
        """Make it ready for look-ups."""


class NearkeySpeller:
    """Each look-up is a transaction of its own."""

    most_edits = MAX_LEXICON_DISTANCE

    def __init__(self, folder: Path) -> None:
        self._path = folder / "words.nk"

    def build(self, weights: Mapping[str, int]) -> None:
        with nearkey.open(self._path) as db:
            db.lexicon("words").update(weights)

    @contextmanager
    def opened(self) -> Iterator[Lookups]:
        with nearkey.open(self._path, readonly=True) as db:
            lexicon = db.lexicon("words")
            yield Lookups(lexicon.near, lexicon.suggest)


def symspell_table(weights: Mapping[str, int]) -> Any:
    """For two edits. A prefix of 10 letters makes it larger than the default of 7 does, and quicker."""
    table = import_module("symspellpy").SymSpell(2, prefix_length=10)
    for word, weight in weights.items():
        table.create_dictionary_entry(word, max(weight, 1))
    return table


class SymSpeller:
    """symspellpy's table of deletions in memory."""

    most_edits = 2

    def __init__(self, folder: Path) -> None:
        self._module = import_module("symspellpy")

    def build(self, weights: Mapping[str, int]) -> None:
        self._table = symspell_table(weights)

    @contextmanager
    def opened(self) -> Iterator[Lookups]:
        lookup, every, top = self._table.lookup, self._module.Verbosity.ALL, self._module.Verbosity.TOP
        yield Lookups(lambda word, edits: lookup(word, every, edits), lambda word: lookup(word, top))


class TantivySpeller:
    """A document for each word, and the fuzzy term query. It is spared fetching the words that it finds."""

    most_edits = 2
    _MOST_HITS = 1000

    def __init__(self, folder: Path) -> None:
        self._tantivy = import_module("tantivy")
        self._path = str(folder)

    def build(self, weights: Mapping[str, int]) -> None:
        fields = self._tantivy.SchemaBuilder()
        fields.add_text_field("word", stored=True, tokenizer_name="raw", index_option="basic")
        writer = self._tantivy.Index(fields.build(), path=self._path).writer(512 << 20, num_threads=1)
        for word in weights:
            writer.add_document(self._tantivy.Document(word=word))
        writer.commit()
        writer.wait_merging_threads()

    @contextmanager
    def opened(self) -> Iterator[Lookups]:
        index = self._tantivy.Index.open(self._path)
        search, schema, query = index.searcher().search, index.schema, self._tantivy.Query.fuzzy_term_query

        def near(word: str, edits: int) -> Any:
            return search(query(schema, "word", word, edits), self._MOST_HITS, count=False).hits

        yield Lookups(near)


class RapidFuzzSpeller:
    """A scan of a list in memory. It is timed by `cdist`, which compares many queries at once."""

    most_edits = MAX_LEXICON_DISTANCE

    def __init__(self, folder: Path) -> None:
        process = import_module("rapidfuzz.process")
        self._extract, self._cdist = process.extract, process.cdist
        self._distance = import_module("rapidfuzz.distance").OSA.distance

    def build(self, weights: Mapping[str, int]) -> None:
        self._words = list(weights)

    @contextmanager
    def opened(self) -> Iterator[Lookups]:
        def near(word: str, edits: int) -> Any:
            return self._extract(word, self._words, scorer=self._distance, score_cutoff=edits, limit=None)

        def near_batch(words: list[str], edits: int) -> Any:
            return self._cdist(words, self._words, scorer=self._distance, score_cutoff=edits, dtype="int8")

        yield Lookups(near, near_batch=near_batch if find_spec("numpy") else None)


SPELLERS: dict[str, Callable[[Path], Speller]] = {
    OURS: NearkeySpeller,
    "symspellpy": SymSpeller,
    "tantivy": TantivySpeller,
    "rapidfuzz": RapidFuzzSpeller,
}
ON_DISK = OURS, "tantivy"
SCANNING = "rapidfuzz"
