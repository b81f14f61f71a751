"""The words that affixes make of a stem: with up to one prefix and two suffixes, as Hunspell accepts them."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from nearkey_tools.readers.hunspell.affixes import Affix, AffixFile, Flags

_REMEMBERED_ENDS = 1 << 15


class _Rules:
    """The affixes of one end of a word. Which of them fit depends only on a few letters at that end."""

    def __init__(self, affixes: Iterable[Affix], at_start: bool, may_strip_all: bool) -> None:
        self._at_start = at_start
        self._least_left = 0 if may_strip_all else 1
        self._by_flag: dict[str, list[tuple[Affix, re.Pattern[str]]]] = {}
        self._reach: dict[str, int] = {}
        for affix in affixes:
            condition = "".join(affix.condition)
            pattern = re.compile(f"^{condition}" if at_start else f"{condition}$")
            self._by_flag.setdefault(affix.flag, []).append((affix, pattern))
            reach = max(len(affix.condition), len(affix.strip) + 1)
            self._reach[affix.flag] = max(reach, self._reach.get(affix.flag, 0))
        self.flags = frozenset(self._by_flag)
        self._fitting = lru_cache(_REMEMBERED_ENDS)(self._find_fitting)

    def applied(self, word: str, flags: Flags) -> list[tuple[str, Affix]]:
        """What each affix of these classes makes of the word."""
        made = []
        for flag in flags & self.flags:
            if self._at_start:
                for affix in self._fitting(flag, word[: self._reach[flag]]):
                    made.append((affix.add + word[len(affix.strip) :], affix))
            else:
                for affix in self._fitting(flag, word[-self._reach[flag] :]):
                    made.append((word[: len(word) - len(affix.strip)] + affix.add, affix))
        return made

    def _find_fitting(self, flag: str, end: str) -> list[Affix]:
        has = end.startswith if self._at_start else end.endswith
        return [
            affix
            for affix, condition in self._by_flag[flag]
            if has(affix.strip) and len(end) - len(affix.strip) >= self._least_left and condition.search(end)
        ]


class Inflector:
    """COMPLEXPREFIXES allows two prefixes and one suffix instead, so there words are worked on backwards."""

    def __init__(self, file: AffixFile) -> None:
        self.forbidden = file.flag("FORBIDDENWORD")
        self._needs_affix = file.flag("NEEDAFFIX")
        self._only_in_compounds = file.flag("ONLYINCOMPOUND")
        self._circumfix = file.flag("CIRCUMFIX")
        self._backwards = file.has("COMPLEXPREFIXES")
        prefixes, suffixes = (
            [affix for affix in affixes if self._only_in_compounds not in affix.flags]
            for affixes in (file.prefixes, file.suffixes)
        )
        if self._backwards:
            prefixes, suffixes = list(map(_mirrored, suffixes)), list(map(_mirrored, prefixes))
        self._prefixes = _Rules(prefixes, True, file.has("FULLSTRIP"))
        self._suffixes = _Rules(suffixes, False, file.has("FULLSTRIP"))
        # The suffixes that a prefix allows, whether or not the stem does.
        self._after_prefix = frozenset().union(*(each.flags for each in prefixes)) & self._suffixes.flags

    def stands_alone(self, flags: Flags) -> bool:
        """Whether a stem with these flags is a word with no affix."""
        return self._needs_affix not in flags and self._only_in_compounds not in flags

    def forms(self, stem: str, flags: Flags) -> Iterator[str]:
        """The words that have at least one affix. Some may come twice."""
        if self._only_in_compounds in flags:
            return iter(())
        if self._backwards:
            return (form[::-1] for form in self._forms(stem[::-1], flags))
        return self._forms(stem, flags)

    def _forms(self, stem: str, flags: Flags) -> Iterator[str]:
        takes_prefix = not flags.isdisjoint(self._prefixes.flags)
        for word, suffix in self._suffixes.applied(stem, flags | self._after_prefix):
            if not (suffix.flags or takes_prefix):  # the usual case, in which nothing more can be added
                if suffix.flag in flags:
                    yield word
                continue
            yield from self._around(word, flags, suffix, suffix)
            for longer, second in self._suffixes.applied(word, suffix.flags) if suffix.flags else ():
                yield from self._around(longer, flags, suffix, second)
        for word, prefix in self._prefixes.applied(stem, flags):
            if self._needs_affix not in prefix.flags:
                yield word

    def _around(self, word: str, flags: Flags, first: Affix, last: Affix) -> Iterator[str]:
        """A stem that has its one or two suffixes: as it is, and after each prefix."""
        allowed = first.flag in flags
        circumfix = self._circumfix in first.flags
        unfinished = self._needs_affix in last.flags
        if allowed and not circumfix and not unfinished:
            yield word
        if not last.combines:
            return
        classes = last.flags | flags | first.flags if first.combines else last.flags
        for longer, prefix in self._prefixes.applied(word, classes):
            if (
                prefix.combines
                and (allowed or first.flag in prefix.flags)
                and circumfix == (self._circumfix in prefix.flags)
                and not (unfinished and self._needs_affix in prefix.flags)
            ):
                yield longer


def _mirrored(affix: Affix) -> Affix:
    return affix._replace(strip=affix.strip[::-1], add=affix.add[::-1], condition=affix.condition[::-1])
