"""A web page as one document."""

from collections.abc import Iterator

from nearkey_tools.readers import encodings, web_pages
from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    # An editor that saves a page as UTF-8 leaves its old declaration in it.
    declared = None if encodings.is_accented_utf8(file.start) else web_pages.declared_codec(file.start)
    text = file.source(settings.encoding or declared, settings.skip).text()
    try:
        fields = web_pages.fields_of(text)
    except web_pages.TooDeep as error:
        raise file.error(None, str(error)) from None
    yield Record(None, fields)
