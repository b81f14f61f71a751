"""Knowing a file that is not text by its first bytes, so that it can be refused by name."""

import re

_AS_DOCX = "save it as .docx, HTML or text"
_OPEN_DOCUMENT = rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis\.opendocument\."
# The first that fits names the file.
_SIGNATURES = {
    _OPEN_DOCUMENT + b"text": f"an OpenDocument text; {_AS_DOCX}",
    _OPEN_DOCUMENT + b"spreadsheet": "an OpenDocument spreadsheet; save it as .xlsx or CSV",
    _OPEN_DOCUMENT: "an OpenDocument presentation or drawing; save it as PDF",
    rb"PK\x03\x04.{26}mimetypeapplication/epub": "an EPUB book; unpack it, and pass `--format html`",
    rb"PK\x03\x04.*ppt/(slide|presentation)": "a PowerPoint presentation; save it as PDF",
    rb"PK\x03\x04": "a ZIP archive or an Office file; unpack it, or save it as CSV or text",
    rb"\xd0\xcf\x11\xe0": "an old Office file (.doc, .xls, .ppt, .msg), or one with a password; "
    "save it as .docx, .xlsx, .eml, CSV or text, without one",
    rb"!BDN": "an Outlook mailbox; export it as mbox",
    rb"%PDF-": "a PDF file; `nearkey index` reads it as a document",
    rb"SQLite format 3\0": "an SQLite database; export it as CSV or JSON",
    rb"PAR1\x15": "a Parquet file; export it as CSV or JSON",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it in through `zstd -dc`",
    rb"7z\xbc\xaf\x27\x1c": "a 7-Zip archive; unpack it, and name the folder",
    rb"Rar!\x1a\x07": "a RAR archive; unpack it, and name the folder",
    rb"(?=.{0,256}\0).{257}ustar": "a tar archive; unpack it, and name the folder",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,8}\0|II\*\0|MM\0\*|AT&TFORM": "an image; its text needs OCR first",
}
# These are text, but their words are buried in markup.
_MARKUP = {
    rb"\s*\{\\rtf": f"an RTF document; {_AS_DOCX}",
    rb"%!PS": "PostScript; convert it to PDF",
    rb"\s*<\?xml[^>]*>\s*<\?mso-application": "an Office XML file; save it as .docx or .xlsx",
}


def binary_kind(start: bytes) -> str | None:
    """What the file is and what to do with it, to follow "this is"."""
    return _first_fitting(_SIGNATURES, start)


def markup_kind(start: bytes) -> str | None:
    """As `binary_kind`, for the source of a document in a format that is not read."""
    return _first_fitting(_MARKUP, start)


def _first_fitting(kinds: dict[bytes, str], start: bytes) -> str | None:
    return next((kind for pattern, kind in kinds.items() if re.match(pattern, start, re.DOTALL)), None)
