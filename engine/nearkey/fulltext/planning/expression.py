"""The strict query language, by recursive descent.

any     = all ("OR" all)*
all     = factor ("AND"? factor)*
factor  = ("NOT" | "-" | "+")* primary ("NEAR" ("/" number)? primary)*
primary = (field ":")? (word ("~" number?)? | phrase | comparison | "(" any ")")
comparison = ("<" | "<=" | ">" | ">=" | "=" | "!=") value | ("[" | "{") value "TO" value ("]" | "}")

A comparison needs a field, its own or that of a group. Without one, its characters are words.
"""

import re
from typing import NamedTuple

from nearkey.errors import LimitError, QuerySyntaxError
from nearkey.fulltext.columns.conditions import conditions_of, require_few_conditions
from nearkey.fulltext.planning.comparisons import TRUTHS, compared_without_colon, condition_at
from nearkey.fulltext.planning.planner import Planner
from nearkey.fulltext.query.plan import Best, Boolean, Condition, Near, Node, spelled_out, variants_of
from nearkey.fulltext.query.request import TOO_MANY_WORDS, Typos, checked_edits, require_few_words
from nearkey.fulltext.text.words import split_words, word_spans
from nearkey_formats.fields import DecodeError
from nearkey_formats.limits import MAX_QUERY_DEPTH

DEFAULT_GAP = 10
_WIDEST = 1 << 32  # no two positions are farther apart

_TOKEN = re.compile(
    r"""(?P<operator> [()] | [+-](?=[\w"(*?]) | (?:AND|OR|NOT)(?![^\s()"]) )
      | (?P<near> NEAR(?:/[^\s()"]*)?(?![^\s()"]) )
      | (?P<field> (?: "[^"]*" | [^\s()":]+ ) : )
      | (?P<phrase> "[^"]*"? )
      | (?P<word> [^\s()"]+ )""",
    re.VERBOSE,
)
_WILDCARDS_AS_LETTERS = str.maketrans("*?", "xx")


class _Token(NamedTuple):
    kind: str  # an operator is its own kind
    text: str
    position: int

    def error(self, problem: str, offset: int = 0) -> QuerySyntaxError:
        return QuerySyntaxError(f"at position {self.position + offset}: {problem}", self.position + offset)


def parse_expression(text: str, planner: Planner, typos: Typos) -> Node:
    parser = _Parser(text, planner)
    node = parser.any(None, typos, 0)
    if parser.token.kind != "end":
        raise parser.token.error("this ) closes nothing")
    return node


class _Parser:
    def __init__(self, text: str, planner: Planner) -> None:
        self._text = text
        self._matches = _TOKEN.finditer(text)
        self._planner = planner
        self._words = self._comparisons = 0
        self.token = self._read()

    def any(self, field: str | None, typos: Typos, depth: int) -> Node:
        choices = [self._all(field, typos, depth)]
        while self._accept("OR"):
            choices.append(self._all(field, typos, depth))
        return choices[0] if len(choices) == 1 else Boolean([], choices, [])

    def _all(self, field: str | None, typos: Typos, depth: int) -> Node:
        required: list[Node] = []
        excluded: list[Node] = []
        while True:
            negated = False
            while self.token.kind in ("NOT", "-", "+"):
                negated ^= self._take().kind != "+"
            (excluded if negated else required).append(self._chain(field, 0 if negated else typos, depth))
            if not self._accept("AND") and self.token.kind in ("OR", ")", "end"):
                return required[0] if len(required) == 1 and not excluded else Boolean(required, [], excluded)

    def _chain(self, field: str | None, typos: Typos, depth: int) -> Node:
        first = self.token
        node = self._primary(field, typos, depth)
        if self.token.kind != "near":
            return node
        operands, gaps = [_operand(node, first)], []
        while self.token.kind == "near":
            near = self._take()
            gaps.append(DEFAULT_GAP if near.text == "NEAR" else _number(near, len("NEAR/"), "NEAR/3"))
            first = self.token
            operands.append(_operand(self._primary(field, typos, depth), first))
        return Near(operands, gaps)

    def _primary(self, field: str | None, typos: Typos, depth: int) -> Node:
        comparison = self._comparison(field)
        if comparison is None and self.token.kind == "field":
            field = self._take().text[:-1].strip('"')
            comparison = self._comparison(field)
        if comparison is not None:
            return comparison
        token = self._take()
        if token.kind == "word" and field is None:
            self._refuse_stray_comparison(token)
        if token.kind == "word" and field is not None and token.text in TRUTHS:
            return Boolean(
                [], [self._word(token, field, typos), self._holding(field, TRUTHS[token.text])], []
            )
        if token.kind == "word":
            return self._word(token, field, typos)
        if token.kind == "phrase":
            return self._phrase(token, field)
        if token.kind == "field":
            raise token.error("a word has one field; put text that has colons in quotes")
        if token.kind != "(":
            found = "the end" if token.kind == "end" else token.text
            raise token.error(f"a word, a phrase or ( should come here, not {found}")
        if depth == MAX_QUERY_DEPTH:
            raise LimitError(f"a query may be nested {MAX_QUERY_DEPTH} levels deep; simplify this one")
        node = self.any(field, typos, depth + 1)
        if not self._accept(")"):
            raise token.error("this ( is never closed")
        return node

    def _comparison(self, field: str | None) -> Node | None:
        """Takes one if it starts here. It may have spaces and colons, so it is not a token."""
        try:
            if field is None or (found := condition_at(self._text, self.token.position)) is None:
                return None
            node = self._holding(field, found[0])
        except DecodeError:
            raise
        except ValueError as error:
            raise self.token.error(str(error)) from None
        self._matches = _TOKEN.finditer(self._text, found[1])
        self._take()
        return node

    def _refuse_stray_comparison(self, token: _Token) -> None:
        """`x<5` may be text, unless x is filterable. So may `<5`, unless it follows a comparison."""
        name = compared_without_colon(self._text, token.position)
        if name in self._planner.index.schema.filterable or (name == "" and self._comparisons):
            raise token.error(
                "a comparison needs a field and a colon, as in price:>10 or price:(>10 AND <20); "
                "put words in quotes"
            )

    def _holding(self, field: str, condition: object) -> Node:
        self._comparisons += 1
        require_few_conditions(self._comparisons)
        return Condition(self._planner.index.holders(conditions_of({field: condition})))

    def _phrase(self, token: _Token, field: str | None) -> Node:
        if token.text.count('"') < 2:
            raise token.error("this quote is never closed")
        if self._text.startswith(("~", "*"), token.position + len(token.text)):
            raise self.token.error("~ and * belong to a single word, outside quotes")
        spellings = self._counted(split_words(token.text, TOO_MANY_WORDS), token)
        return self._with_synonyms(spellings, field, 0)

    def _word(self, token: _Token, field: str | None, typos: Typos) -> Node:
        """Text that analysis divides, such as `e-mail`, is a phrase."""
        text, tilde, edits = token.text.partition("~")
        spans = word_spans(text.translate(_WILDCARDS_AS_LETTERS), TOO_MANY_WORDS)
        spellings = self._counted([text[start:end] for start, end in spans], token)
        wild = "*" in text or "?" in text
        if tilde:
            if wild or len(spellings) > 1:
                raise token.error("~ belongs to a single word that has no wildcard", len(text))
            typos = checked_edits(_number(token, len(text) + 1, "word~1")) if edits else "auto"
        if not wild:
            return self._with_synonyms(spellings, field, typos)
        slots = [self._slot(spelling, field) for spelling in _without_outer_stars(spellings)]
        return slots[0] if len(slots) == 1 else self._planner.phrase([*map(spelled_out, slots)], field)

    def _with_synonyms(self, spellings: list[str], field: str | None, typos: Typos) -> Node:
        return self._planner.with_synonyms(self._planner.words(spellings, field, typos, 1), spellings, field)

    def _slot(self, spelling: str, field: str | None) -> Node:
        if "*" in spelling or "?" in spelling:
            return self._planner.pattern(spelling, field)
        return self._planner.word(spelling, field, 0)

    def _counted(self, spellings: list[str], token: _Token) -> list[str]:
        if not spellings:
            raise token.error(f"{token.text[:20]!r} has no letter or digit to search for")
        self._words += len(spellings)
        require_few_words(self._words)
        return spellings

    def _read(self) -> _Token:
        match = next(self._matches, None)
        if match is None:
            return _Token("end", "", len(self._text))
        return _Token(match[0] if match["operator"] else str(match.lastgroup), match[0], match.start())

    def _take(self) -> _Token:
        token, self.token = self.token, self._read()
        return token

    def _accept(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self._take())


def _number(token: _Token, start: int, example: str) -> int:
    digits = token.text[start:]
    if not (digits.isascii() and digits.isdigit()):
        raise token.error(f"a whole number should come here, as in {example}", start)
    return min(int(digits.lstrip("0")[:20] or "0"), _WIDEST)


def _operand(node: Node, first: _Token) -> Node:
    """What NEAR measures from has one width, so synonyms of another width are dropped."""
    if isinstance(node, Boolean) and [type(part) for part in node.optional[1:]] == [Condition]:
        node = node.optional[0]  # of `field:true`, only the word has a place
    if isinstance(node, Boolean | Near | Condition):
        raise first.error("NEAR joins words and phrases, not groups or comparisons")
    variants = variants_of(spelled_out(node))
    return Best([variant for variant in variants if variant.width == variants[0].width])


def _without_outer_stars(spellings: list[str]) -> list[str]:
    """`更*` is two words to analysis, of which the star may as well be none."""
    inner = [index for index, spelling in enumerate(spellings) if spelling.strip("*")]
    return spellings[inner[0] : inner[-1] + 1] if inner else spellings
