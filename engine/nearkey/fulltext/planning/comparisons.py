"""The comparisons of the strict query language, as the conditions that `where` takes."""

import re

_VALUE = r"""(?: "(?:[^"\\]|\\.)*" | [^\s()"\]}]+ )"""
COMPARISON = rf"(?: (?:[<>!]=|[<>=]) {_VALUE}? | [\[{{] \s* {_VALUE} \s+ TO \s+ {_VALUE} \s* [\]}}] )"
TRUTHS = {"true": True, "false": False}

_RANGE = re.compile(rf"([\[{{]) \s* ({_VALUE}) \s+ TO \s+ ({_VALUE}) \s* ([\]}}])", re.VERBOSE)
_SIGN = re.compile(r"[<>!]=|[<>=]")
_NUMBER = re.compile(r"[+-]?(?:\d+(\.\d*)?|(\.\d+))([eE][+-]?\d+)?", re.ASCII)
_BOUNDS = {"[": ">=", "{": ">", "]": "<=", "}": "<"}


def condition_in(comparison: str) -> object:
    """Raises ValueError, with the reason."""
    if span := _RANGE.fullmatch(comparison):
        ends = (span[1], span[2]), (span[4], span[3])
        return {_BOUNDS[bracket]: value_of(text) for bracket, text in ends if text != "*"} or {"!=": None}
    sign = _SIGN.match(comparison)
    if sign is None or sign.end() == len(comparison):
        raise ValueError("a value should follow at once, as in price:>10")
    value = value_of(comparison[sign.end() :])
    return value if sign[0] == "=" else {sign[0]: value}


def value_of(text: str) -> object:
    """A number, true, false or null; or else a text, which quotes make of anything."""
    if len(text) > 1 and text[0] == text[-1] == '"':
        return re.sub(r"\\(.)", r"\1", text[1:-1])
    if number := _NUMBER.fullmatch(text):
        return float(text) if any(number.groups()) else int(text)
    return None if text == "null" else TRUTHS.get(text, text)
