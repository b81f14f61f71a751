"""A posting's impact: BM25's saturation in 256ths, with k1 = 1, b = 3/4 and its segment's mean lengths."""

from nearkey_formats.collection import Summary, coded_length
from nearkey_formats.postings import NO_IMPACT, Posting

_COUNTLESS = 1 << 16
_UNIT = 1 << 12


def impact(posting: Posting, code: int, documents: int, summary: Summary) -> int:
    """`code` is the document's length code. The greater bound counts: by that, or by its fields' codes."""
    frequency, words, normalised = posting.frequency, max(summary.words, 1), 0
    if summary.totals and (frequency >= _COUNTLESS or 1 in (code, *(run.length for run in posting.runs))):
        return NO_IMPACT
    whole = 1024 * frequency * words // (4 * frequency * words + words + 3 * coded_length(code) * documents)
    for field, share, _, length in posting.runs:
        if length is not None:
            total, holders = max(summary.totals[field][0], 1), summary.totals[field][1]
            normalised += 1 + 4 * _UNIT * share * total // (total + 3 * holders * coded_length(length))
    return max(whole, 256 * normalised // (normalised + _UNIT))
