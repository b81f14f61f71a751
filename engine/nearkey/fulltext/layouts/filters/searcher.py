"""Answering a plan from a filter and the stored text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil, sqrt

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts.filters.drops import is_predictable, predicted_drops
from nearkey.fulltext.layouts.filters.judging import Judge, PlanJudge, Sweep
from nearkey.fulltext.layouts.filters.program import Program
from nearkey.fulltext.layouts.filters.sieve import Filter, Sieve
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.plan import SCORE_UNIT, Boolean, Node, spelled_out
from nearkey.fulltext.query.scoring import Scoring
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey.fulltext.segment.scanner import Scanner
from nearkey.postings.bitmaps import Bitmap, Bounds, everything

_FIRST_ROUND = 4  # times the hits that are wanted
_ROUND_GROWTH = 4


class FilterSearcher:
    """The filters of one snapshot. Threads share it."""

    def __init__(
        self,
        open_filter: Callable[[SegmentReader, int], Filter],
        readers: list[SegmentReader],
        deletions: list[Buffer | None],
    ) -> None:
        self.filters = [open_filter(reader, number) for number, reader in enumerate(readers)]
        self._deletions = deletions

    def rank(
        self, node: Node, scoring: Scoring, collector: TopCollector, filters: list[Bitmap] | None = None
    ) -> None:
        node = spelled_out(node)
        for filter, admitted in zip(
            self.filters, admitted_in(self.filters, self._deletions, filters), strict=True
        ):
            sieve, sweep = _sieve(filter, node), Sweep(collector, filter.number)
            candidates, bounds = sieve.bounded(node, sweep.wanted)
            if candidates:
                with self._judge(filter, node, scoring) as judge:
                    candidates = sweep_best_first(filter, candidates, admitted, bounds, judge, sweep)
            _report(sieve, candidates, admitted, sweep)

    def matches(self, node: Node, scoring: Scoring, filters: list[Bitmap] | None = None) -> list[Bitmap]:
        node, found = _without_bonuses(spelled_out(node)), []
        for filter, admitted in zip(
            self.filters, admitted_in(self.filters, self._deletions, filters), strict=True
        ):
            sieve = _sieve(filter, node)
            doubtful = sieve.possible(node, filter.everything())
            certain = Sieve(filter).certain(node, doubtful)
            doubtful -= certain
            found.append(_ordinals(filter, certain, admitted))
            sweep = Sweep(None, filter.number, found=found[-1])
            if doubtful:
                with self._judge(filter, node, scoring) as judge:
                    sweep_best_first(filter, doubtful, admitted, 1, judge, sweep)
            _report(sieve, doubtful, admitted, sweep)
        return found

    def score(self, node: Node, scoring: Scoring, segment: int, document: int) -> int:
        filter = self.filters[segment]
        with self._judge(filter, _without_bonuses(spelled_out(node)), scoring) as judge:
            return judge.score(document, *filter.reader.documents.stored(document))

    @contextmanager
    def _judge(self, filter: Filter, node: Node, scoring: Scoring) -> Iterator[Judge]:
        with lent_scanner(filter.reader) as scanner:
            yield PlanJudge(scanner, Program(node, filter.reader), scoring, filter.number)


@contextmanager
def lent_scanner(reader: SegmentReader) -> Iterator[Scanner]:
    scanner = reader.scanners.take()
    yield scanner
    reader.scanners.give(scanner)


def admitted_in(
    filters: Sequence[Filter], deletions: list[Buffer | None], allowed: list[Bitmap] | None
) -> Iterator[Bitmap]:
    """The ordinals of each segment that are allowed and live."""
    for filter in filters:
        found = everything(filter.reader.size) if allowed is None else allowed[filter.number].copy()
        found.discard_marked(deletions[filter.number])
        yield found


def _without_bonuses(node: Node) -> Node:
    return Boolean(node.required, node.optional, node.excluded) if isinstance(node, Boolean) else node


def _sieve(filter: Filter, node: Node) -> Sieve:
    return Sieve(filter, bool(filter.reader.measurements) and is_predictable(node))


def _report(sieve: Sieve, checked: Bitmap, admitted: Bitmap, sweep: Sweep) -> None:
    if sieve.filter.reader.measurements:
        alive = max(len(admitted), 1) / admitted.size
        report_drops(sieve.filter.reader, sweep, predicted_drops(sieve, checked, sweep.matched, alive))


def report_drops(reader: SegmentReader, sweep: Sweep, predicted: float | None) -> None:
    for reads in reader.measurements:
        reads._add_drops(sweep.checked, sweep.checked - sweep.matched, predicted)


def _ordinals(filter: Filter, candidates: Bitmap, admitted: Bitmap) -> Bitmap:
    ordinals = filter.ordinals(candidates)
    ordinals &= admitted
    return ordinals


def sweep_best_first(
    filter: Filter,
    candidates: Bitmap,
    admitted: Bitmap,
    bounds: Bounds | int,
    judge: Judge,
    sweep: Sweep,
    squared: bool = False,
) -> Bitmap:
    """Judge ever larger rounds of the most promising, until the rest cannot lead. Gives all rounds' members.

    If `squared`, a bound is one unit more than the square of a score from 0 to 1.
    """
    documents = filter.reader.documents
    if isinstance(bounds, int):
        sweep.run(documents, _ordinals(filter, candidates, admitted), judge, bounds)
        return candidates
    checked, size = Bitmap(candidates.size), _FIRST_ROUND * sweep.wanted
    while True:
        least = int((sweep.threshold - 1) ** 2 * SCORE_UNIT) if squared else sweep.threshold
        taken, greatest = bounds.take(candidates, size, least)
        if not taken:
            return checked
        ceiling = 1 + ceil(sqrt((greatest - 1) / SCORE_UNIT)) if squared else greatest
        sweep.run(documents, _ordinals(filter, taken, admitted), judge, ceiling)
        checked |= taken
        size = min(size * _ROUND_GROWTH, candidates.size)
