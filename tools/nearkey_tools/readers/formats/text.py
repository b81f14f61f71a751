"""A file as one text, just as it stands."""

from collections.abc import Iterator

from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    yield Record(None, file.source(settings.encoding, settings.skip).text())
