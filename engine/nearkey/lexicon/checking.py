"""What `Database.check` asks of a lexicon: every stored part must be the one that its entries give."""

from __future__ import annotations

from nearkey.errors import LimitError
from nearkey.lexicon.methods import writers_of
from nearkey.lexicon.segment.automaton_writer import write_automaton
from nearkey.lexicon.segment.batch import Batch
from nearkey.lexicon.segment.entries import EntryCursor
from nearkey.lexicon.terms import key_of
from nearkey_formats.lexicon import FORWARD, SPELLINGS, WEIGHTS
from nearkey_formats.lexicon.flat import SCAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from nearkey.buffer import Buffer
    from nearkey.containers.segments import Segment, Segments
    from nearkey.lexicon.segment.entries import Entries

_UNBOUNDED = 1 << 62


def segment_problems(segments: Segments[Entries], folding: bool, methods: list[str]) -> Iterator[str]:
    yield from segments.check()
    for segment in segments:
        for problem in _part_problems(segments, segment, folding, methods):
            yield f"segment {segment.number}: {problem}"


def _part_problems(
    segments: Segments[Entries], segment: Segment[Entries], folding: bool, methods: list[str]
) -> Iterator[str]:
    if segment.has(SPELLINGS) and not folding:
        yield "it has spellings, but the lexicon does not fold"
        return
    batch = Batch(folding, _UNBOUNDED)
    batch.absorb(EntryCursor(segment.reader, None))
    run = batch.sorted((), segments.delete)
    size, columns = run.columns(0, len(run.keys)) if len(run.keys) else (0, {})
    if size != segment.size:
        yield f"it is listed with {segment.size} terms, but holds {size}"
    if segment.has(WEIGHTS) and WEIGHTS not in columns:
        yield "it stores weights that are all the default"
    yield from _differences(segment, FORWARD, write_automaton(run.keys, True))
    for name, column in columns.items():
        yield from _differences(segment, name, column)
    for name, write in writers_of(methods).items():
        if name != SCAN or segment.has(name):  # the first release writes segments without it
            yield from _differences(segment, name, write(run.keys))


def _differences(segment: Segment[Entries], name: bytes, expected: Buffer) -> Iterator[str]:
    if not segment.has(name):
        yield f"its part {name.decode()!r} is missing"
    elif segment.blob(name).read() != expected.tobytes():
        yield f"its part {name.decode()!r} does not agree with its terms"


def term_problems(entries: Iterable[tuple[str, str, int]], folding: bool) -> Iterator[str]:
    latest = None
    for key, spelling, _ in entries:
        term = spelling or key
        if term == latest:
            yield f"the term {term!r} is live in two segments"
        latest = term
        try:
            if key == key_of(term, folding):
                continue
        except LimitError:
            pass
        yield f"the term {term!r} is filed under {key!r}, which is not its folded form"
