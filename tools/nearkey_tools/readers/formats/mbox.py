"""A mailbox: a document for each message."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

from nearkey_tools.readers.mail import Mail, open_mail
from nearkey_tools.readers.records import Record
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile, Source

_ENVELOPE = re.compile(r"From (\S+ .*:\d\d.*|\S* ?)")
_HEADER = re.compile(r"[!-9;-~]+:")
_ESCAPED_FROM = re.compile(r"^>(>*From )", re.MULTILINE)


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    source, codec = open_mail(file, settings)
    for line, text in _messages(source):
        data = _ESCAPED_FROM.sub(r"\1", text).encode(codec)
        yield Record(line, Mail(data, file.name, line, settings).fields())


def _messages(source: Source) -> Iterator[tuple[int, str]]:
    """Not every program escapes a `From ` in the text, so an envelope must also have headers below it."""
    start, length = None, 0
    lines: list[str] = []
    for (number, line), (_, following) in pairwise(chain(source.lines(), [(0, "")])):
        if line.startswith("From ") and _ENVELOPE.fullmatch(line) and _HEADER.match(following):
            if start is not None:
                yield start, "\n".join(lines)
            start, length, lines = number, 0, []
        elif start is not None:
            lines.append(line)
            length += len(line) + 1
            source.check_length(length, start)
        elif line.strip():
            raise source.error(
                number, "a mailbox starts with a `From ` line; pass `--format eml` for one message"
            )
    if start is not None:
        yield start, "\n".join(lines)
