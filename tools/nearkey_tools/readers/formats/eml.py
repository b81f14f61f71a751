"""One message of mail as one document."""

from collections.abc import Iterator

from nearkey_tools.readers.mail import Mail, open_mail
from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    source, codec = open_mail(file, settings)
    if (text := source.text()).strip():
        yield Record(None, Mail(text.encode(codec), file.name, None, settings).fields())
