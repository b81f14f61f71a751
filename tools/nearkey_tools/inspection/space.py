"""Where every byte of a file goes, found by reading as little of it as will do.

Branches list the leaves, and the header the free pages. What is left is in extents and nested trees,
which only leaves refer to, or else tell their owner in their own trailers.
"""

from collections import Counter
from random import Random
from typing import NamedTuple

from nearkey_formats.page import EXTENT_PAGE
from nearkey_tools.inspection.commits import FILE, Commit
from nearkey_tools.inspection.structures import LARGE_VALUES, PARTS_TREE
from nearkey_tools.inspection.survey import IN_EXTENT, UNKNOWN, Survey, Use

SHARE_TO_READ = 0.012
ALWAYS_AFFORDABLE = 4 << 20  # bytes


class Portion(NamedTuple):
    owner: str
    structure: str
    pages: int
    bytes: int
    estimated: bool


def skim(commit: Commit) -> tuple[Survey, bool]:
    """A survey that reads little more than the branches, and whether it had to estimate extents' owners."""
    survey, pages = Survey(commit), commit.pages
    allowance = max(int(SHARE_TO_READ * pages.size), ALWAYS_AFFORDABLE)

    def affordable() -> int:
        return (allowance - pages.bytes_read) // pages.page_size

    for shape in survey.shapes:
        # A directory and its trees of parts are small, and lead to everything else.
        if shape.kind not in (None, "table") or shape.structure == PARTS_TREE:
            survey.read_leaves(shape)
    for shape in sorted(survey.unread, key=lambda shape: (shape.levels[0].nodes, shape.link)):
        if survey.unclaimed and 2 * shape.levels[0].nodes <= affordable():
            survey.read_leaves(shape)
    if not survey.unread or not survey.unclaimed:
        survey.presume_free()
        return survey, False
    gaps = [pages for pages, use in survey.runs() if use == UNKNOWN]
    owners = {shape.owner for shape in survey.unread}
    if len(owners) == 1 and survey.knows_free_space and not survey.damage:
        use = _extents_of(survey, owners.pop())
        for gap in gaps:
            survey.claim(gap.start, len(gap), use)
        return survey, False
    return survey, survey.knows_free_space and _ask_trailers(survey, gaps, max(affordable(), 256))


def _extents_of(survey: Survey, owner: int) -> Use:
    shapes = [shape for shape in survey.unread if shape.owner == owner]
    structures = {shape.structure if shape.kind is None else LARGE_VALUES for shape in shapes}
    return Use(survey.commit.owner_name(owner), " or ".join(sorted(structures)) or LARGE_VALUES, IN_EXTENT)


def _ask_trailers(survey: Survey, gaps: list[range], reads: int) -> bool:
    """One trailer tells of a whole extent. When half the reads are spent, each stands for several pages."""
    pages, spare, estimated = survey.commit.pages, reads // 2, False
    rng = Random(0)
    left, covered, use = survey.unclaimed, 0, UNKNOWN
    for gap in gaps:
        at = gap.start
        while at < gap.stop:
            if not covered:
                trailer = pages.trailer(at)
                rest = trailer.run_start + trailer.run_length - at if trailer.kind == EXTENT_PAGE else 1
                mean = 1 if reads > spare else -(-left // max(reads, 1))
                stride = rng.randint(1, 2 * mean - 1)  # even steps could fall in with a pattern of owners
                covered, reads = max(min(rest, gap.stop - at), stride), reads - 1
                use = _extents_of(survey, trailer.owner) if trailer.kind == EXTENT_PAGE else UNKNOWN
                estimated |= stride > max(rest, 1)
            step = min(covered, gap.stop - at)
            survey.claim(at, step, use)
            at, covered, left = at + step, covered - step, left - step
    return estimated


def portions(survey: Survey, estimated: bool = False) -> list[Portion]:
    """They add up to the size of the file. Owners keep their order; their largest structures come first."""
    pages, counts = survey.commit.pages, Counter[tuple[str, str]]()
    for place, count in Counter(survey.map).items():
        counts[survey.uses[place][:2]] += count
    guessed = {_extents_of(survey, shape.owner)[:2] for shape in survey.unread if estimated}
    order = {container.name: place for place, container in enumerate(survey.commit.containers)}
    found = [Portion(*key, count, count * pages.page_size, key in guessed) for key, count in counts.items()]
    if tail := pages.size % pages.page_size:
        found.append(Portion(FILE, "a last, partial page", 0, tail, False))
    return sorted(found, key=lambda each: (order.get(each.owner, len(order)), each.owner, -each.pages))
