"""Each line that is not empty as a text."""

from collections.abc import Iterator

from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    for line, text in file.source(settings.encoding, settings.skip).lines():
        if text := text.strip():
            yield Record(line, text)
