"""One search of one index: plan it, narrow it by values, and have a layout rank what is left."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from nearkey.buffer import Buffer
from nearkey.fulltext.columns.column import Column
from nearkey.fulltext.columns.facets import Counts, summed
from nearkey.fulltext.columns.reading import columns_of, passing_in, possibly_passing, stored_column
from nearkey.fulltext.index import Index
from nearkey.fulltext.planning import Pending, fill, plan_in_stages
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.plan import Bonus, Boolean, Node, Terms, leaves, variants_of
from nearkey.fulltext.query.request import AUTO, MEASURES, Request
from nearkey.postings.bitmaps import Bitmap

if TYPE_CHECKING:
    from nearkey.fulltext.query.selection import Selection

Row = tuple[float, int, int]  # a score in units, a segment and an ordinal
Order = Sequence[tuple[str, bool]]  # fields, each with whether it descends

_Row = TypeVar("_Row")
_MOST_STAGED_HITS = 256


class Search:
    """`filters` has the documents of each segment that may match, or is None if all may."""

    def __init__(self, index: Index, request: Request, layout: str | None) -> None:
        self.index, self._request = index, request
        self._searcher = index.searcher(layout)
        self._scoring = index.scoring(request.weights, request.ranking == AUTO)
        self._pending: Pending = []
        self._plan = plan_in_stages(request, index, self._pending)
        self.filters: list[Bitmap] | None = None
        self._boosts: list[Buffer] | None = None
        request.planned = index.dictionary, self._plan, index.schema

    def select(self, selection: Selection) -> None:
        """Use the stored columns first. Documents are read only for a field that has none, and only matches."""
        readers, conditions = self.index.readers, selection.conditions
        stored = all(stored_column(reader, field) for reader in readers for field in selection.fields)
        if conditions is not None:
            self.filters = [
                possibly_passing(reader, conditions, among)
                for reader, among in zip(readers, self.filters or [None] * len(readers), strict=True)
            ]
        if selection.total or selection.facets or selection.order or not stored:
            self.filters = self.matches()
        self._columns = [
            columns_of(reader, selection.fields, self.filters[number] if self.filters else None)
            for number, reader in enumerate(readers)
        ]
        if conditions is not None and not stored and self.filters:
            self.filters = [passing_in(conditions, *each) for each in zip(self._columns, self.filters, strict=True)]
        if selection.boost is not None:
            self._boosts = [columns[selection.boost].factors() for columns in self._columns]

    def matches(self) -> list[Bitmap]:
        fill(self._pending)
        return self._searcher.matches(self._plan, self._scoring, self.filters)

    @property
    def total(self) -> int:
        """Like `counts` and `ordered`, this needs a selection that asks for it."""
        return sum(map(len, self.filters or ()))

    def counts(self, field: str) -> Counts:
        return summed(each[field].counts(matches) for each, matches in zip(self._columns, self.filters or (), strict=True))

    def best(self, wanted: int) -> TopCollector:
        collector = TopCollector(wanted, self._boosts)
        if wanted and self._pending and wanted <= _MOST_STAGED_HITS and self._boosts is None:
            self._rank_in_stages(collector)
        elif wanted:
            self._rank(collector, self.filters)
        return collector

    def ordered(self, order: Order, wanted: int) -> list[tuple[Row, list[bytes | None]]]:
        """The first in an order, each with the values that place it. Only those that could be get a score."""
        if not order or not wanted:
            return [(row, []) for row in self.best(wanted).drain()]
        rows, sure = [], []
        for columns, matches in zip(self._columns, self.filters or (), strict=True):
            ahead, tied = _split(columns, order, matches, wanted)
            if (left := wanted - len(ahead)) and len(tied) > _MOST_STAGED_HITS + left:
                only = [tied if each is matches else Bitmap(each.size) for each in self.filters or ()]
                rows += self._rank(TopCollector(left, self._boosts), only).drain()
            elif left:
                ahead |= tied
            sure.append(ahead)
        if count := sum(map(len, sure)):
            rows += self._rank(TopCollector(count, self._boosts), sure).drain()
        rows.sort(key=lambda row: (-row[0], *row[1:]))
        keyed = [(row, [self._columns[row[1]][field].best_value(row[2], down) for field, down in order]) for row in rows]
        return sorted_by_values(keyed, order)[:wanted]

    def _rank(self, collector: TopCollector, filters: list[Bitmap] | None) -> TopCollector:
        fill(self._pending)
        if (ranking := self._request.ranking) in MEASURES:
            self.index.vectors.rank(self._searcher, self._plan, self._scoring.weights, ranking, collector, filters)
        else:
            self._searcher.rank(self._plan, self._scoring, collector, filters)
        return collector

    def _rank_in_stages(self, collector: TopCollector) -> None:
        """Look up the completions of an unfinished word, band by band, only while they could be among the hits."""
        if self._request.ranking in MEASURES:
            self._rank(collector, self.filters)
            return
        rank, filters, rest = self._searcher.rank, self.filters, _without(self._plan, self._pending[0][0])
        collector.unordered = True
        rank(self._plan, self._scoring, collector, filters)
        most = 0
        if rest.required or rest.optional:
            rank(rest, self._scoring, others := TopCollector(1), filters)
            most = max((int(row[0]) for row in others.drain()), default=0)
            if rest.required and not most:
                return
        most += sum(bonus.node.ceiling() for bonus in rest.bonuses) * (not rest.required)
        for number, (node, find) in enumerate(self._pending):
            if most + node.ceiling() <= collector.threshold:
                return
            if rest.required and not number:
                filters = self._searcher.matches(rest, self._scoring, filters)
            node.set = find()
            rank(Boolean([node, *rest.required], rest.optional, rest.excluded, rest.bonuses), self._scoring, collector, filters)


def sorted_by_values(rows: list[tuple[_Row, list[bytes | None]]], order: Order) -> list[tuple[_Row, list[bytes | None]]]:
    """Missing values come last, and rows that tie keep their order."""
    for place, (_, descending) in reversed([*enumerate(order)]):
        missing = b"" if descending else b"\xff"
        rows.sort(key=lambda row: row[1][place] or missing, reverse=descending)  # noqa: B023
    return rows


def _split(columns: dict[str, Column], order: Order, matches: Bitmap, wanted: int) -> tuple[Bitmap, Bitmap]:
    """Those that are sure to be among a segment's first, and those between which scores must decide."""
    sure = Bitmap(matches.size)
    for field, descending in order:
        if 0 < wanted - len(sure) < len(matches):
            ahead, matches = columns[field].split(matches, descending, wanted - len(sure))
            sure |= ahead
    return sure, matches


def _without(plan: Node, band: Terms) -> Boolean:
    """All of a plan but the word of which a band is, and the bonuses that only the finished word can earn."""
    if not isinstance(plan, Boolean):
        return Boolean([], [], [])
    word = next(part for part in plan.required + plan.optional if band in variants_of(part))
    finished = {*variants_of(word)}
    bonuses = [bonus for bonus in plan.bonuses if finished.isdisjoint(leaves(bonus.node))]
    required, optional = ([part for part in parts if part is not word] for parts in (plan.required, plan.optional))
    return Boolean(required, optional, plan.excluded, [Bonus(bonus.node, 0) for bonus in bonuses])
