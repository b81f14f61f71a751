"""The score of two names in plain Python, as the manual gives it, with no index and nothing skipped."""

import math
import re
from collections import Counter
from functools import cache

from rapidfuzz.distance import LCSseq

from nearkey_formats.collection.names import is_minor, letters_hash, triad_codes, word_code

ROMAN = dict(enumerate(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"], 1))
NUMERALS = {numeral: value for value, numeral in ROMAN.items()}

triads_of = cache(triad_codes)


def name_of(text):
    """Of a text that needs no folding but its case."""
    return " ".join(re.findall(r"[0-9]+|[^\W0-9_]+", text.lower()))


def value_of(word):
    return int(word) if word.isdigit() else NUMERALS.get(word)


def likeness(one, other):
    letters = len(one) + len(other)
    return max((10 * LCSseq.similarity(one, other) - 2 * letters) * 1000 // (3 * letters), 0)


@cache
def word_credit(one, other):
    if value_of(one) is not None and value_of(other) is not None:
        return 900 * (value_of(one) == value_of(other))
    if one.isdigit() or other.isdigit():
        return 0
    short, long = sorted((one, other), key=len)
    credit = likeness(one, other) if len(long) > 2 else 0
    if short[0] != long[0] or LCSseq.similarity(short, long) < len(short):
        return credit
    if len(short) == 1:
        return 700
    return max(credit, 800 if long.startswith(short) or long[-1] == short[-1] else 600)


def acronyms_from(words, start):
    """Each with the end of the words that it stands for."""
    for skipping in False, True:
        places = [at for at in range(start, len(words)) if not (skipping and is_minor(words[at]))][:6]
        for size in range(2, len(places) + 1):
            yield "".join(words[at][0] for at in places[:size]), places[size - 1] + 1


def run_credits(words, start, word):
    for acronym, end in acronyms_from(words, start):
        if acronym == word and words[start][0] == word[0] and not word.isdigit():
            yield 950 if "".join(words[start:end]) == word else 800, end
    for end in range(start + 2, len(words) + 1):
        run, joined = words[start:end], "".join(words[start:end])
        if any(each.isdigit() != word.isdigit() for each in run) or (word.isdigit() and len(run[-1]) < 3):
            return
        if 4 * len(word) <= 5 * len(joined) and 4 * len(joined) <= 5 * len(word):
            credit = likeness(joined, word) * 950 // 1000
            if len(word) > max(len(run[0]), len(run[-1])) and credit >= (950 if word.isdigit() else 650):
                yield credit, end


def links_between(one, other):
    """Each is a credit and two ranges of words."""
    offers = []
    for a, first in enumerate(one):
        for b, second in enumerate(other):
            offers.append((1001 if first == second else word_credit(first, second), a, a + 1, b, b + 1))
            offers += [(credit, a, end, b, b + 1) for credit, end in run_credits(one, a, second)]
            offers += [(credit, a, a + 1, b, end) for credit, end in run_credits(other, b, first)]
    taken, links = set(), []
    for credit, a, c, b, d in sorted(offers, key=lambda o: (-o[0], o[1], -o[2], o[3], -o[4])):
        words = {*((0, at) for at in range(a, c)), *((1, at) for at in range(b, d))}
        if credit and not words & taken:
            taken |= words
            links.append((min(credit, 1000), range(a, c), range(b, d)))
    return links


def abridges(one, other):
    letters = re.match(r"(\w )+", " ".join(one) + " ")
    leading = letters[0].replace(" ", "") if letters else one[0]
    return not leading[0].isdigit() and leading in dict(acronyms_from(other, 0))


class Scores:
    """Among some live names."""

    def __init__(self, names):
        self.size = len(names)
        self.triads = Counter(code for name in names for code in triads_of(name))
        self.words = Counter(code for name in names for code in {*map(word_code, name.split())})

    def rarity(self, holders):
        return int(4 * math.log((self.size + 1) / max(holders, 1)) + 4.5)

    def weight(self, codes):
        return sum(self.rarity(self.triads[code]) for code in codes)

    def of(self, *names):
        if not all(names):
            return 0
        first, second = map(triads_of, names)
        overlap = self.weight(first & second) / math.sqrt(self.weight(first) * self.weight(second))
        sides = sorted(map(str.split, names), key=lambda words: (len(words), [*map(letters_hash, words)]))
        if abridges(*sides) or abridges(*reversed(sides)):
            overlap = max(overlap, 0.4)
        if not overlap:
            return 0
        links, got, whole, lone = links_between(*sides), [], [], []
        for side, words in enumerate(sides, 1):
            credits = {at: link[0] for link in links for at in link[side]}
            weights = [math.isqrt(self.rarity(self.words[word_code(word)]) ** 3) for word in words]
            got.append(sum(weights[at] * credit / 1000 for at, credit in credits.items()))
            whole.append(sum(weights))
            lone.append(any(value_of(word) is not None for at, word in enumerate(words) if at not in credits))
        agreement = 0.3 * max(got[0] / whole[0], got[1] / whole[1]) + 0.7 * sum(got) / sum(whole)
        order = [link[2].start for link in sorted(links, key=lambda link: link[1].start)]
        score = min(0.2 * overlap + 0.8 * agreement, 5 * overlap**2, 0.55 + overlap / 2)
        return score * (1 if order == sorted(order) else 0.97) * (0.6 if all(lone) else 1)
