"""Highlights and snippets of hits, by the plan that found them."""

from collections.abc import Callable, Iterator
from typing import Any

from nearkey.errors import OptionError, checked_count
from nearkey.fulltext.index import Index
from nearkey.fulltext.planning import plan_for
from nearkey.fulltext.query.hits import Hit
from nearkey.fulltext.query.request import Request
from nearkey.fulltext.results.highlighter import Highlighter
from nearkey_formats.collection import TEXT_FIELD

Style = tuple[int, str, str, Callable[[str], str] | None]  # the last arguments of `snippet_of`


def request_of(hit: Hit) -> Request:
    if not isinstance(hit, Hit) or hit._request is None:
        raise TypeError(f"this takes a hit that search(), query() or similar() gave, not {hit!r:.60}")
    return hit._request


def highlighter_of(request: Request) -> Highlighter:
    """By the plan that found its hits."""
    assert request.planned is not None
    return Highlighter(request.planned[1], request.planned[2].highlighters)


def highlighter_for(request: Request, index: Index) -> Highlighter:
    """The query is planned again only if the index has changed, as a word may then stand for others."""
    for planned in request.planned, request.replanned:
        if planned is not None and planned[0] is index.dictionary:
            return Highlighter(planned[1], index.schema.highlighters)
    request.replanned = planned = index.dictionary, plan_for(request, index), index.schema
    return Highlighter(planned[1], index.schema.highlighters)


def checked_style(width: int, marks: object, escape: Callable[[str], str] | None) -> Style:
    if (type(width) is not int or width <= 0) and not (width := checked_count(width, "width")):
        raise OptionError("a snippet's width is at least 1")
    if not (isinstance(marks, tuple | list) and len(marks) == 2 and type(marks[0]) is type(marks[1]) is str):
        raise TypeError(f"marks is a pair of str, such as ('<b>', '</b>'), not {marks!r}")
    if escape is not None and not callable(escape):
        raise TypeError(f"escape is a function, such as html.escape, not {escape!r}")
    return min(width, 1 << 30), marks[0], marks[1], escape


def found_record(hit: Hit, index: Index) -> bytes | None:
    """That of the very document that was found, if its segment is in memory or has not been merged since."""
    if hit._reader is None or hit._reader.parts.in_memory:
        return hit._reader and hit._reader.documents.record(hit._ordinal)
    for reader in index.readers:
        if reader.parts.number == hit._reader.parts.number and hit._ordinal < reader.size:
            return reader.documents.record(hit._ordinal) if reader.ids.get(hit._ordinal) == hit.id else None
    return None


def paths_of(document: Any) -> list[str]:
    """That of each string and number: its field with the index of each list on the way, as in `tags.0`."""
    return [TEXT_FIELD] if isinstance(document, str) else [*_paths(document, ())]


def _paths(value: Any, path: tuple[str, ...]) -> Iterator[str]:
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _paths(member, (*path, str(key)))
    elif value is not None and not isinstance(value, bool):
        yield ".".join(path)
