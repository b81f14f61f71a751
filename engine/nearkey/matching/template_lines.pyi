from typing import final

from nearkey.matching.templates import Token

@final
class TemplateFinder:
    def __init__(
        self, template: list[Token], limit: int, swaps: bool, whole_words: bool, whole_lines: bool
    ) -> None: ...
    def lines(self, text: str, cut_start: bool = False, cut_end: bool = False) -> list[tuple[int, int]]: ...
    def matches(self, line: str, cut_start: bool, cut_end: bool) -> list[tuple[int, int, int]]: ...
