"""All the segments of a collection at one moment, read as one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from nearkey.buffer import Buffer
from nearkey.errors import checked_choice
from nearkey.fulltext.layouts import LAYOUTS, PREFERRED, Searcher, layout_named, require_built
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.plan import Node
from nearkey.fulltext.query.scoring import Scoring
from nearkey.fulltext.schema import Schema
from nearkey.fulltext.segment.dictionary import Dictionary
from nearkey.fulltext.segment.reader import SegmentReader

if TYPE_CHECKING:
    from nearkey.fulltext.columns.conditions import Conditions
    from nearkey.fulltext.layouts.vectors.model import VectorModel
    from nearkey.postings.bitmaps import Bitmap

_LONGEST_CHECKED_LIST = 1000
_MOST_SCORINGS = 16


class Index:
    """Its counts include deleted documents, until a merge drops them. Threads share it."""

    def __init__(
        self,
        readers: list[SegmentReader],
        deletions: list[Buffer | None],
        deleted: int,
        schema: Schema,
        layouts: Sequence[str],
    ) -> None:
        self.readers = readers
        self.deletions = deletions
        self.deleted = deleted
        self.schema = schema
        self.layouts = layouts
        self.analyzer = schema.analyzer
        self.size = sum([reader.size for reader in readers])
        self.mean_length = max(sum([reader.summary.words for reader in readers]), 1) / max(self.size, 1)
        self.dictionary = Dictionary(readers, self.size, self.analyzer)
        self._searchers: dict[str | None, Searcher] = {}
        self._scorings: dict[object, Scoring] = {}

    @cached_property
    def mean_field_lengths(self) -> dict[bytes, float]:
        """Among the documents that have each field."""
        words, documents = Counter[bytes](), Counter[bytes]()
        for reader in self.readers:
            for name, total in zip(reader.field_names, reader.summary.totals, strict=False):
                words[name] += total[0]
                documents[name] += total[1]
        return {name: max(words[name], 1) / max(documents[name], 1) for name in words}

    @cached_property
    def vectors(self) -> VectorModel:
        from nearkey.fulltext.layouts.vectors.model import VectorModel

        return VectorModel(self.readers, self.deletions, self.dictionary, self.scoring())

    def searcher(self, layout: str | None = None) -> Searcher:
        """That of a layout; by default, of the quickest that is built."""
        try:
            return self._searchers[layout]
        except (KeyError, TypeError):
            pass
        if layout is None:
            name = next(name for name in PREFERRED if name in self.layouts)
        else:
            name = checked_choice(layout, "layout", LAYOUTS)
            require_built(name, self.layouts)
        searcher = self._searchers[layout] = layout_named(name).open_searcher(self.readers, self.deletions)
        return searcher

    def scoring(self, weights: Mapping[str, float] | None = None, by_field: bool = False) -> Scoring:
        """The weights are set over those of `searchable`."""
        key = by_field if weights is None else (by_field, *weights.items())
        scoring = self._scorings.get(key)
        if scoring is None or scoring.is_full:
            if len(self._scorings) > _MOST_SCORINGS:
                self._scorings.clear()
            weights = self.schema.weights if weights is None else {**(self.schema.weights or {}), **weights}
            means = self.mean_field_lengths if by_field else None
            scoring = self._scorings[key] = Scoring(self.readers, self.mean_length, means, weights)
        return scoring

    def holder(self, node: Node) -> tuple[int, int] | None:
        """The segment and the ordinal of a live document that a node matches."""
        collector = TopCollector(1)
        collector.satisfied_by_any = True
        self.searcher().rank(node, self.scoring(), collector)
        return next((found[1:] for found in collector.drain()), None)

    def are_gone(self, node: Node, documents: int) -> bool:
        """Whether only deleted documents have some terms. One that so many have is taken to be there."""
        return documents <= min(self.deleted, _LONGEST_CHECKED_LIST) and self.holder(node) is None

    def holders(self, conditions: Conditions) -> list[Bitmap]:
        from nearkey.fulltext.columns.reading import passing

        return [passing(reader, conditions) for reader in self.readers]
