"""Collection: documents under ids, which are found by their words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal
from warnings import warn

from nearkey.containers.by_id import MappingById, checked_id
from nearkey.containers.documents import decode_document
from nearkey.containers.options import checked_flags
from nearkey.errors import AnalysisWarning, OptionError, checked_choice, checked_count
from nearkey.fulltext.layouts import (
    BUILDABLE,
    CLUSTERS,
    LAYOUTS,
    checked_layouts,
    checked_settings,
    require_built,
)
from nearkey.fulltext.planning import plan_for
from nearkey.fulltext.planning.correction import corrected
from nearkey.fulltext.query.hits import Hit, Leaders
from nearkey.fulltext.query.request import (
    LIKENESS,
    MEASURES,
    STRICT,
    TYPED,
    Request,
    Synonyms,
    Typos,
    Weights,
    check_likeness,
    likeness_request,
)
from nearkey.fulltext.results.explanation import Contribution, Expansion, expansions, explained
from nearkey.fulltext.results.highlighting import highlighted
from nearkey.fulltext.results.snippets import snippet_of
from nearkey.fulltext.store import CollectionStore
from nearkey.fulltext.text.analysis import checked_language
from nearkey.fulltext.text.places import Place, Text
from nearkey_formats.catalog import Option

Setting = int | Literal["auto"] | None


class Collection(MappingById[CollectionStore, Any]):
    """A mapping of `str` ids to documents, in the order in which they were put, with full-text search.

    A document is a JSON-like mapping, or a `str`, whose field is `text`.
    """

    _kind = "collection"
    _noun = "document"
    _store_type = CollectionStore
    _decode = staticmethod(decode_document)
    _defaults: ClassVar[Mapping[str, Option]] = {
        "language": None,
        "positions": True,
        "layouts": ("inverted",),
    }

    @classmethod
    def _checked(cls, options: dict[str, object]) -> dict[str, Option]:
        checked = checked_flags({"positions": options["positions"]}) if "positions" in options else {}
        if "language" in options:
            checked["language"] = checked_language(options["language"])
        if "layouts" in options:
            checked["layouts"] = checked_layouts(options["layouts"], LAYOUTS)
        return checked

    @property
    def language(self) -> str | None:
        """That of its stemmer and its stop words, if it has any."""
        with self._reading() as store:
            return store.analyzer.language

    @property
    def positions(self) -> bool:
        """Whether the index records where in a document each word stands."""
        with self._reading() as store:
            return store.positions

    @property
    def layouts(self) -> tuple[str, ...]:
        """Those that it was created with, and those that `build` has added."""
        with self._reading() as store:
            return tuple(layout for layout in store.layouts if layout in LAYOUTS)

    def search(
        self,
        text: str,
        *,
        limit: int | None = 10,
        offset: int = 0,
        typos: Typos = "auto",
        ranking: str = "bm25",
        layout: str | None = None,
        weights: Weights | None = None,
        synonyms: Synonyms | None = None,
    ) -> list[Hit]:
        """The best documents for whatever a person types. Any word may match.

        `"a phrase"`, `+word` and `-word` are honoured. Reads one run of pages a term and a segment.
        """
        request = Request(text, TYPED, typos, weights, synonyms, ranking)
        return self._rank(request, limit, offset, layout)

    def query(
        self,
        expression: str,
        *,
        limit: int | None = 10,
        offset: int = 0,
        typos: Typos = 0,
        ranking: str = "bm25",
        layout: str | None = None,
        weights: Weights | None = None,
        synonyms: Synonyms | None = None,
    ) -> list[Hit]:
        """The best documents for an expression.

        It has `AND` (also implied), `OR`, `NOT`, parentheses, `"a phrase"`, `field:word`, `word~1`,
        `wo*d`, `w?rd` and `a NEAR/3 b`. Costs as `search`, for each term that its words stand for.
        """
        request = Request(expression, STRICT, typos, weights, synonyms, ranking)
        return self._rank(request, limit, offset, layout)

    def _rank(self, request: Request, limit: int | None, offset: int, layout: str | None) -> list[Hit]:
        """The path of a search: a snapshot, a plan, a layout that ranks it, and the leaders' ids."""
        if type(offset) is not int or offset < 0:
            offset = checked_count(offset, "offset")
        if limit is not None and (type(limit) is not int or limit < 0):
            limit = checked_count(limit, "limit")
        with self._reading() as store:
            index = store.index()
            searcher = index.searcher(layout)
            plan = plan_for(request, index)
            wanted = index.size if limit is None or offset + limit > index.size else offset + limit
            if wanted <= offset:
                return []
            leaders = Leaders(wanted)
            if request.ranking == "bm25":
                searcher.rank(plan, request.weights, leaders)
            else:
                index.vectors.rank(searcher, plan, request.weights, request.ranking, leaders)
            return leaders.hits(index.ids, offset, request)

    def count(self, expression: str, layout: str | None = None) -> int:
        """How many documents match an expression. Visits each of them, and scores none."""
        request = Request(expression, STRICT, 0)
        with self._reading() as store:
            index = store.index()
            return index.searcher(layout).count(plan_for(request, index))

    def similar(
        self,
        text: str,
        *,
        limit: int | None = 10,
        threshold: float = 0.0,
        ranking: str = "cosine",
        grams: int | None = None,
        clusters: int | None = None,
        layout: str | None = None,
    ) -> list[Hit]:
        """The documents that are most like a text, with scores from `threshold` to 1.

        They are compared by their words, which reads each document that could be a hit, or by runs of
        `grams` characters, which reads them all. After `build("clusters")`, `clusters=n` compares the
        members of a segment's n nearest, and may miss some.
        """
        check_likeness(text, threshold, grams, clusters)
        checked_choice(ranking, "ranking", MEASURES)
        limit = None if limit is None else checked_count(limit, "limit")
        with self._reading() as store:
            index = store.index()
            searcher, wanted = index.searcher(layout), index.size if limit is None else min(limit, index.size)
            if clusters is not None:
                require_built(CLUSTERS, store.layouts)
            leaders = Leaders(wanted)
            if wanted and grams is None:
                index.vectors.compare_words(searcher, text, ranking, threshold, clusters, leaders)
            elif wanted and grams is not None:
                index.vectors.compare_grams(grams, text, ranking, threshold, leaders)
            return leaders.hits(index.ids, 0, likeness_request(text))

    def highlights(self, hit: Hit) -> list[tuple[str, int, int]]:
        """`(field, start, end)` of what the hit's query finds in the document as it now stands.

        A nested field is named by its path, with the index of each list on the way: `authors.0.name`.
        Reads and analyses that one document.
        """
        text, places = self._highlighted(hit)
        return [(text.values[place.value].path, place.start, place.end) for place in places]

    def snippet(
        self,
        hit: Hit,
        *,
        width: int = 160,
        marks: tuple[str, str] = ("[", "]"),
        escape: Callable[[str], str] | None = None,
    ) -> str:
        """One line of at most `width` of the document's characters, with its highlights between marks.

        `escape`, such as `html.escape`, is applied to the document's text and not to the marks.
        Costs as `highlights`.
        """
        if not checked_count(width, "width"):
            raise OptionError("a snippet's width is at least 1")
        if not (isinstance(marks, tuple | list) and [type(mark) for mark in marks] == [str, str]):
            raise TypeError(f"marks is a pair of str, such as ('<b>', '</b>'), not {marks!r}")
        if escape is not None and not callable(escape):
            raise TypeError(f"escape is a function, such as html.escape, not {escape!r}")
        return snippet_of(*self._highlighted(hit), width, marks, escape or str)

    def explain(self, hit: Hit) -> list[Contribution]:
        """The parts of the score that the hit's query gives its document now. One look-up for each term."""
        request = _request_of(hit)
        if request.ranking == LIKENESS:
            raise OptionError("explain() takes a hit of search() or query(), not one of similar()")
        with self._reading() as store:
            index = store.index()
            found = store.locate(checked_id(hit.id))
            if found is None:
                raise self._missing(hit.id)
            segment, ordinal = found
            place = list(store.segments).index(segment)
            return explained(request, plan_for(request, index), index, place, ordinal)

    def expand(
        self, text: str, *, strict: bool = False, typos: Typos | None = None, synonyms: Synonyms | None = None
    ) -> list[Expansion]:
        """The terms that `search` would read for a text, or with `strict`, that `query` would.

        Reads the dictionary, and no document.
        """
        usual: Typos = 0 if strict else "auto"
        request = Request(text, strict, usual if typos is None else typos, synonyms=synonyms)
        with self._reading() as store:
            return expansions(plan_for(request, store.index()))

    def did_you_mean(self, text: str) -> str | None:
        """The text with its unknown and improbable words corrected; None if there is nothing to correct.

        Costs a search of the dictionary for each word.
        """
        request = Request(text, TYPED, "auto")
        with self._reading() as store:
            return corrected(request.text, store.index())

    def build(
        self,
        layout: str,
        *,
        width: Setting = None,
        bits: Setting = None,
        block_size: Setting = None,
        cluster_size: Setting = None,
    ) -> None:
        """Add a layout, or "clusters" for `similar`, which is kept up from then on.

        Indexes every document again, unless nothing changes. A setting holds until it is given again, or
        as "auto".
        """
        settings = {"width": width, "bits": bits, "block_size": block_size, "cluster_size": cluster_size}
        given = {name: value for name, value in settings.items() if value is not None}
        changes = checked_settings(checked_choice(layout, "layout", BUILDABLE), given)
        with self._writing() as store:
            store.build(layout, changes)

    def built(self) -> dict[str, dict[str, int]]:
        """Its layouts and any "clusters", each with the settings that `build` was given. One read."""
        with self._reading() as store:
            return {layout: dict(settings) for layout, settings in store.layouts.items()}

    def reindex(self) -> None:
        """Analyse and index every stored document again, with the stemmer that is now installed."""
        with self._removing() as store:
            if len(store):
                store.reindex()

    def _warn_if_outdated(self) -> None:
        with self._reading() as store:
            outdated = store.outdated
        if outdated:
            message = (
                f"the collection {self.name!r} was indexed with another stemmer or other rules than those "
                "installed, so searches may miss documents: call reindex()"
            )
            warn(message, AnalysisWarning, stacklevel=3)

    def _highlighted(self, hit: Hit) -> tuple[Text, list[Place]]:
        request = _request_of(hit)
        with self._reading() as store:
            record = store.get(checked_id(hit.id))
            if record is None:
                raise self._missing(hit.id)
            text = Text(decode_document(record), store.analyzer)
            return text, highlighted(plan_for(request, store.index()), text)


def _request_of(hit: Hit) -> Request:
    if not isinstance(hit, Hit) or hit._request is None:
        raise TypeError(f"this takes a hit that search(), query() or similar() gave, not {hit!r:.60}")
    return hit._request
