"""Telling a file's format: by first bytes that leave no doubt, then by its extension, then by its text."""

import re

from nearkey_tools.readers import kinds
from nearkey_tools.readers.formats import BY_SUFFIX, FORMATS
from nearkey_tools.readers.formats.delimited import is_table
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile

_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\]\s*$')
_XML_START = re.compile(rb"\s*<(\?xml|svg)\s")
_HTML_TAG = re.compile(rb"\s*<(p|div|h[1-6]|table|ul|article|section|title)[\s>]", re.IGNORECASE)


def is_markup(name: str) -> bool:
    """Whether a format is text that has to be decoded, as a web page is."""
    return FORMATS[name].signature is not None and not FORMATS[name].binary


def by_signature(start: bytes, *, binary: bool) -> str | None:
    for name, format in FORMATS.items():
        if format.binary == binary and format.signature and re.match(format.signature, start, re.DOTALL):
            return name
    return None


def is_other_xml(start: bytes) -> bool:
    return _XML_START.match(start) is not None and by_signature(start, binary=False) is None


def detect(file: InputFile, settings: Settings, *, in_folder: bool, literal: bool) -> str:
    """For one who wants the `literal` characters of a file, markup is text."""
    named = BY_SUFFIX.get(file.suffix)
    # An Office file may have another inside it, so there the extension counts for more.
    if named is not None and FORMATS[named].binary and file.start.startswith(b"PK"):
        return named
    if signed := by_signature(file.start, binary=True):
        return signed
    if kind := kinds.binary_kind(file.start):
        raise file.unreadable(f"this is {kind}")
    if not literal:
        start = file.ascii_start()
        if kind := kinds.markup_kind(start):
            raise file.unreadable(f"this is {kind}")
        if named is None or named == "eml":
            named = _markup(file, start) or named
    elif named is not None and is_markup(named):
        named = None
    if named is not None and file.suffix != ".txt":
        return named
    return "text" if in_folder else _by_text(file, settings)


def _markup(file: InputFile, start: bytes) -> str | None:
    if signed := by_signature(start, binary=False):
        return signed
    if is_other_xml(start):
        raise file.unreadable(
            "this is XML; convert it to JSON or CSV, or pass `--format text` to index its tags"
        )
    return "html" if _HTML_TAG.match(start) else None


def _by_text(file: InputFile, settings: Settings) -> str:
    source = file.source(settings.encoding, settings.skip)
    start = "\n".join(source.sample())
    if _JSON_START.match(start) or settings.records is not None:
        return "json"
    if settings.delimiter or settings.id_field or settings.auto_id or not settings.header:
        return "csv"
    if is_table(source, settings):
        return "csv"
    if file.is_regular:
        return "text"
    if not start.strip():
        return "lines"
    raise file.error(
        None, "this is neither JSON nor a table with an 'id' column; name its --format, or the --id"
    )
