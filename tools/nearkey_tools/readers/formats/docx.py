"""A Word document as one document, with the text of its tables, text boxes, notes and headers."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import TypeVar
from zipfile import ZipFile

from lxml import etree

from nearkey_formats.limits import MAX_DOCUMENT_BYTES
from nearkey_tools.readers.office import open_archive
from nearkey_tools.readers.records import Record, filled
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import CHUNK_BYTES, InputFile

_OTHER_TEXT = ("footnotes", "endnotes", "comments", "header", "footer")
_PROPERTIES = {"title": "title", "subject": "subject", "creator": "author", "keywords": "keywords"}
_BREAKS = {"tab": " ", "ptab": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-", "txbxContent": "\n"}
# Tracked changes that remove text, the second copy of a drawing, and the small letters over Japanese.
_LEFT_OUT = frozenset(["del", "moveFrom", "Fallback", "rt"])
_TITLE_STYLE = re.compile(r"tit(le|el|re|olo|ulo)|heading1|berschrift1|titre1", re.IGNORECASE)


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    with open_archive(file, "Word document") as (_, archive):
        parts = _related(archive, "")
        main = parts.get("officeDocument", [""])[0]
        if not main.startswith("word/"):
            raise file.unreadable("this is a ZIP archive with no Word document in it; unpack it")
        body = _parsed(archive, main, _Paragraphs(file))
        others = _related(archive, main)
        notes = [
            line
            for kind in _OTHER_TEXT
            for name in others.get(kind, [])
            for line in _parsed(archive, name, _Paragraphs(file)).lines()
        ]
        properties = {"title": body.title}
        for name in parts.get("core-properties", []):
            properties |= _parsed(archive, name, _Properties()).fields
    yield Record(None, filled(**properties) | {"text": "\n".join([*body.lines(), *dict.fromkeys(notes)])})


def _parsed(archive: ZipFile, name: str, target: "Target") -> "Target":
    """No tree is built, so memory goes by the text and not by the markup."""
    parser = etree.XMLParser(target=target, resolve_entities=False)
    with archive.open(name) as part:
        while data := part.read(CHUNK_BYTES):
            parser.feed(data)
    parser.close()
    return target


def _related(archive: ZipFile, name: str) -> dict[str, list[str]]:
    """The parts that one part refers to, by their kind."""
    folder, base = posixpath.split(name)
    listing, present = posixpath.join(folder, "_rels", f"{base}.rels"), set(archive.namelist())
    related: dict[str, list[str]] = {}
    for target, kind in (
        _parsed(archive, listing, _Relationships()).kinds.items() if listing in present else ()
    ):
        if (path := posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")) in present:
            related.setdefault(kind, []).append(path)
    return related


def _local(name: str) -> str:
    """Without its namespace, in which the strict and the transitional form differ."""
    return name.rpartition("}")[2]


class _Target:
    def doctype(self, *declaration: object) -> None:
        raise ValueError("its XML has a DOCTYPE")

    def close(self) -> None:
        """The parser calls this at the end."""


Target = TypeVar("Target", bound=_Target)


class _Relationships(_Target):
    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.kinds[attributes.get("Target", "")] = attributes.get("Type", "").rpartition("/")[2]


class _Properties(_Target):
    def __init__(self) -> None:
        self.fields: dict[str, str] = {}
        self._pieces: list[str] = []

    def data(self, text: str) -> None:
        self._pieces.append(text)

    def end(self, tag: str) -> None:
        text, self._pieces = "".join(self._pieces).strip(), []
        if text and _local(tag) in _PROPERTIES:
            self.fields[_PROPERTIES[_local(tag)]] = text


class _Paragraphs(_Target):
    """`title` is the first paragraph that is styled as one."""

    def __init__(self, file: InputFile) -> None:
        self.title = ""
        self._file = file
        self._pieces: list[str] = []
        self._length = 0
        self._left_out = 0
        self._in_text = False
        self._title_start: int | None = None

    def lines(self) -> list[str]:
        return list(filter(None, map(str.strip, "".join(self._pieces).split("\n"))))

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name = _local(tag)
        self._in_text = name == "t"
        if name in _LEFT_OUT:
            self._left_out += 1
        elif name in _BREAKS:
            self._add(_BREAKS[name])
        elif name == "pStyle" and not self.title and any(map(_TITLE_STYLE.fullmatch, attributes.values())):
            self._title_start = len(self._pieces)

    def data(self, text: str) -> None:
        if self._in_text:
            self._add(text)

    def end(self, tag: str) -> None:
        name, self._in_text = _local(tag), False
        if name in _LEFT_OUT:
            self._left_out -= 1
        elif name == "p":
            if self._title_start is not None:
                self.title = " ".join("".join(self._pieces[self._title_start :]).split())
                self._title_start = None
            self._add("\n")

    def _add(self, text: str) -> None:
        if not self._left_out:
            self._pieces.append(text)
            self._length += len(text)
            if self._length > MAX_DOCUMENT_BYTES:
                raise self._file.error(
                    None, f"this is longer than the {MAX_DOCUMENT_BYTES >> 20} MiB of a document"
                )
