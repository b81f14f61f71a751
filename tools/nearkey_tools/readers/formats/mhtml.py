"""A web page that a browser saved as a single file."""

from collections.abc import Iterator

from nearkey_tools.readers.mail import Mail, open_mail
from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    source, codec = open_mail(file, settings)
    yield Record(None, Mail(source.text().encode(codec), file.name, None, settings).first_page())
