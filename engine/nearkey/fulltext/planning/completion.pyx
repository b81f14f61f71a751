"""What an unfinished word stands for: itself, then its completions, then those with typos.

Each of these scores within a band of its own, so a search may stop at the first band that gives enough hits.
The sets of terms are therefore left empty here, each with the call that fills it.
"""

from libc.stdint cimport int64_t

from nearkey.fulltext.planning.planner cimport Planner, allowed_edits
from nearkey.fulltext.query.plan cimport Best, Node, Scored, Terms, best_of, variants_of
from nearkey.fulltext.query.scoring cimport SATURATION

from functools import partial

from nearkey.fulltext.query.plan import SCORE_UNIT, spelled_out
from nearkey.fulltext.segment.term_sets import terms_starting
from nearkey.fulltext.text.analysis import ALIAS
from nearkey.fulltext.text.hangul import completions_of

# The top of each band, as a share of the word's weight.
cdef double COMPLETED = 0.6, ALIASED = 0.25, MISTYPED = 0.18, EACH_EDIT = 0.4
cdef double LETTER_WEIGHT = 1.4 * (SATURATION + 1) / SCORE_UNIT  # a letter keeps 1 document in 4


def unfinished_word(
    Planner planner not None, Node whole not None, str spelling not None, typos, list pending
):
    """`whole` is what the word stands for if it is finished, with no typos. Appends to `pending`."""
    cdef str word = planner.word_of(spelling)
    cdef list variants = list(variants_of(whole)), bands = [(COMPLETED, word, 0)]
    cdef double weight = min(LETTER_WEIGHT * len(word), planner.weight(1)), top = 0
    cdef Scored variant
    cdef Terms node
    for variant in variants:
        top = max(top, variant.weight)
    weight = min(weight, top or weight)
    for variant in variants:
        variant.weight = variant.weight / top * (1 - COMPLETED) * weight
        variant.bonus = <int64_t>(COMPLETED * weight) + 2
    if planner.lenient:
        bands.append((ALIASED, ALIAS + planner.analyzer.word(planner.analyzer.loose(spelling)), 0))
    for edits in range(1, min(allowed_edits(word, typos) if typos else 0, len(word) - 1) + 1):
        bands.append((MISTYPED * EACH_EDIT ** (edits - 1), word, edits))
    for (share, start, edits), (below, _, _) in zip(bands, [*bands[1:], (0, "", 0)]):
        node = Terms.__new__(Terms)
        node.word, node.distance, node.member_distance = word, edits, edits
        node.weight = max((share - below) * weight - 4, 0)
        node.bonus = <int64_t>(below * weight) + 2 * (below > 0)
        variants.append(node)
        pending.append((node, partial(terms_starting, planner.dictionary, start, edits)))
    return Best(variants)


def unfinished_phrase(Planner planner not None, tuple spellings not None, int times):
    """A phrase, or some characters, of which only the start of the last is typed. These get no typos."""
    cdef list slots = [planner.slot(spelling, None) for spelling in spellings[:len(spellings) - 1]]
    cdef list phrases = []
    last = planner.word_of(spellings[len(spellings) - 1])
    readings = [[[last]], *completions_of(last)]
    for place, reading in enumerate(readings):
        ending = [any_of(planner, words) for words in reading] if place else [completed(planner, last)]
        node = planner.phrase(slots + ending, None, times) if len(slots + ending) > 1 else ending[0]
        for variant in variants_of(node):
            variant.weight *= COMPLETED if place else 1
            phrases.append(variant)
    return best_of(phrases)


cdef Node completed(Planner planner, str word):
    whole = planner.slot(word, None)
    return best_of(variants_of(whole) + variants_of(spelled_out(planner.pattern(word[:254] + "*", None))))


cdef Node any_of(Planner planner, list words):
    return planner.weighed([[leaf for word in words for leaf in planner.exact(word, word, None)]], 1)
