"""The formats of documents. Each is a row here, and a module whose `read(file, settings)` gives records."""

from collections.abc import Iterator
from enum import Enum, auto
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from nearkey_tools.readers.records import Record
    from nearkey_tools.readers.settings import Settings
    from nearkey_tools.readers.source import InputFile

EXTRA = "formats"


class Ids(Enum):
    """What a format's documents are named by."""

    FIELD = auto()
    FILE = auto()
    LINE = auto()
    NUMBER = auto()


class Format(NamedTuple):
    """A `signature` matches a file's first bytes. That of a `binary` format overrules the extension."""

    module: str
    ids: Ids
    suffixes: tuple[str, ...] = ()
    signature: bytes | None = None
    binary: bool = False
    library: str | None = None  # the package that it needs from the extra


_ZIP_WITH = rb"(?=PK\x03\x04).*PK\x03\x04.{26}"
_PAGE = rb"(?i:\s*(<\?xml[^>]*>\s*)?(?><!--.{0,500}?-->\s*){0,4}<(!doctype\s+html|html|head|body|meta)[\s>])"
_HEADERS = rb"([!-9;-~]+:[^\n]*\n([ \t][^\n]*\n)*+){0,200}?"
_ARCHIVED_PAGE = _HEADERS + rb"(Snapshot-Content-Location:|From: <Saved by)"
_MESSAGE = _HEADERS + rb"(?i:Received: |Message-ID: *<|MIME-Version: 1|Return-Path: *<)"

FORMATS = {
    "jsonl": Format("json_records", Ids.FIELD, (".jsonl", ".ndjson")),
    "json": Format("json_records", Ids.FIELD, (".json",)),
    "csv": Format("delimited", Ids.FIELD, (".csv", ".tsv", ".tab")),
    "tsv": Format("delimited", Ids.FIELD),
    "text": Format("text", Ids.FILE, (".txt", ".text", ".md", ".markdown", ".rst")),
    "lines": Format("lines", Ids.LINE),
    "markdown": Format("markdown", Ids.FILE),
    "html": Format("html", Ids.FILE, (".html", ".htm", ".xhtml", ".shtml"), _PAGE),
    "mhtml": Format("mhtml", Ids.FILE, (".mht", ".mhtml"), _ARCHIVED_PAGE),
    "mbox": Format(
        "mbox", Ids.NUMBER, (".mbox", ".mbx"), rb"From (\S+ [^\n]*:\d\d[^\n]*|-? ?\r?)\n[!-9;-~]+:"
    ),
    "eml": Format("eml", Ids.FILE, (".eml",), _MESSAGE),
    "docx": Format("docx", Ids.FILE, (".docx", ".docm"), _ZIP_WITH + b"word/", True),
    "xlsx": Format("xlsx", Ids.FIELD, (".xlsx", ".xlsm"), _ZIP_WITH + b"xl/", True, "openpyxl"),
    "pdf": Format("pdf", Ids.FILE, (".pdf",), rb"%PDF-", True, "pypdfium2"),
    "parquet": Format("parquet", Ids.FIELD, (".parquet",), rb"PAR1\x15", True, "pyarrow"),
    "sqlite": Format("sqlite", Ids.FIELD, (".sqlite", ".sqlite3"), rb"SQLite format 3\0", True),
}
BY_SUFFIX = {suffix: name for name, format in FORMATS.items() for suffix in format.suffixes}
_OTHER_SOURCES = (
    ".dic",
    ".aff",
    ".fa",
    ".fasta",
    ".fna",
    ".log",
    ".xml",
    ".rtf",
    ".doc",
    ".xls",
    ".odt",
    ".gz",
)


def is_named_like_a_source(path: PurePath) -> bool:
    return path.suffix.lower() in (*BY_SUFFIX, *_OTHER_SOURCES)


def read(name: str, file: "InputFile", settings: "Settings") -> "Iterator[Record]":
    """A format's libraries are loaded only when a file needs them."""
    format = FORMATS[name]
    try:
        module = import_module(f"{__name__}.{format.module}")
    except ImportError as error:
        if format.library is None:
            raise
        raise file.error(
            None,
            f"reading {name} needs {format.library} ({error}); run `pip install 'nearkey[{EXTRA}]'`, "
            f"or in a clone `pip install '.[{EXTRA}]'`",
        ) from None
    records: Iterator[Record] = module.read(file, settings)
    return records
