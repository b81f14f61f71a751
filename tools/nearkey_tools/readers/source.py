"""The one place where a user's file becomes text: compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import PurePath
from typing import IO, Any

from nearkey_formats.limits import MAX_DOCUMENT_BYTES
from nearkey_tools.errors import CommandError, InputError, Position, Unreadable
from nearkey_tools.readers import encodings, kinds

STANDARD_INPUT = "-"
CHUNK_BYTES = 1 << 17
# A line or a record is given up on at this length. As JSON, a document can be longer than it is when stored.
MAX_RECORD_CHARACTERS = 2 * MAX_DOCUMENT_BYTES

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# Packed data may grow to any size at the ratios of real files, and to this size at any ratio.
_FREELY_UNPACKED_BYTES = 1 << 26
_STREAM_RATIO = 800


def suffix_of(path: str) -> str:
    """The extension that tells the format, in lower case: ".csv" for "Stock.CSV.gz"."""
    return _unpacked_name(path).suffix.lower()


def stem_of(path: str) -> str:
    """The name without that: "Stock"."""
    return _unpacked_name(path).stem


def _unpacked_name(path: str) -> PurePath:
    name = PurePath(path)
    return PurePath(name.stem) if name.suffix.lower() in _COMPRESSED_SUFFIXES else name


class Source:
    """A file's text, which is read once, in pieces. Every line end comes as a line feed."""

    def __init__(self, name: str, suffix: str, chunks: Iterator[str], skip: int) -> None:
        self.name = name
        self.suffix = suffix
        self.first_line = 1 + skip
        self._chunks = _without_lines(chunks, skip)
        self._head: list[str] = []
        self._all_in_head = False
        while sum(map(len, self._head)) < CHUNK_BYTES and not self._all_in_head:
            chunk = next(self._chunks, None)
            self._all_in_head = chunk is None
            self._head.append(chunk or "")

    def sample(self) -> list[str]:
        """The first lines, to tell the format by. Taking them does not use them up."""
        lines = "".join(self._head).split("\n", 1000)
        cut_short = len(lines) > 1000 or (len(lines) > 1 and not self._all_in_head)
        return lines[:-1] if cut_short else lines

    def chunks(self) -> Iterator[str]:
        return chain(self._head, self._chunks)

    def lines(self, *, any_length: bool = False) -> Iterator[tuple[int, str]]:
        """Each line with its number, and without its end."""
        number, length = self.first_line, 0
        pieces: list[str] = []
        for chunk in self.chunks():
            *whole, rest = chunk.split("\n")
            if whole:
                whole[0] = "".join([*pieces, whole[0]])
                yield from enumerate(whole, number)
                number, length, pieces = number + len(whole), 0, []
            pieces.append(rest)
            length += len(rest)
            self.check_length(0 if any_length else length, number)
        if length:
            yield number, "".join(pieces)

    def text(self) -> str:
        pieces, length = [], 0
        for chunk in self.chunks():
            pieces.append(chunk)
            length += len(chunk)
            self.check_length(length, None)
        return "".join(pieces)

    def check_length(self, characters: int, line: int | None) -> None:
        if characters > MAX_RECORD_CHARACTERS:
            raise self.error(line, f"this is longer than the {MAX_DOCUMENT_BYTES >> 20} MiB of a document")

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(self.name, line, problem)


class InputFile:
    """A file's bytes, unpacked. Its `start` can be looked at, and then it is read once."""

    def __init__(self, path: str, file: IO[bytes], advance: Callable[[int], None], bounded: bool) -> None:
        self.path = path
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.suffix = suffix_of(path)
        self.is_regular = path != STANDARD_INPUT and os.path.isfile(path)
        self._advance = advance
        self._replay = _Replay(file, advance)
        start = self._replay.start
        self._unpacker = next(
            (each for magic, each in _DECOMPRESSORS.items() if re.match(magic, start)), None
        )
        self._rest = self._unpacked(bounded)
        self._source: Source | None = None
        self.start = next(self._rest, b"")

    def ascii_start(self) -> bytes:
        """The start without a byte-order mark, and with ASCII as ASCII even in UTF-16."""
        codec = encodings.marked(self.start) or encodings.unmarked(self.start[:4096])
        start = self.start if codec == "utf-8" else self.start.decode(codec, "replace").encode()
        return start.removeprefix(codecs.BOM_UTF8)

    def chunks(self) -> Iterator[bytes]:
        return chain([self.start] if self.start else [], self._rest)

    def source(self, encoding: str | None = None, skip: int = 0) -> Source:
        """As text. The first call settles how."""
        if self._source is None:
            self._source = Source(self.name, self.suffix, _decode(self.name, self.chunks(), encoding), skip)
        return self._source

    def whole(self, limit: int) -> bytes:
        data = bytearray()
        for chunk in self.chunks():
            data += chunk
            if len(data) > limit:
                raise self.error(None, f"this is longer than the {limit >> 20} MiB that such a file may have")
        return bytes(data)

    @contextmanager
    def on_disk(self) -> Iterator[str]:
        """A path to the bytes, for a library that seeks. A pipe or a packed file is copied first."""
        if self.is_regular and self._unpacker is None:
            yield self.path
            self._advance(os.path.getsize(self.path) - self._replay.taken)
            return
        from tempfile import TemporaryDirectory

        with TemporaryDirectory(prefix="nearkey-") as folder:
            with open(os.path.join(folder, "copy"), "wb") as copy:
                copy.writelines(self.chunks())
            yield copy.name

    def require(self, signature: bytes, kind: str, within: int = 0) -> None:
        if signature not in self.start[: within + len(signature)]:
            if other := kinds.binary_kind(self.start) or kinds.markup_kind(self.start):
                raise self.unreadable(f"this is {other}")
            advice = "name its --format" if self.start else "it is empty"
            raise self.error(None, f"this is no {kind}; {advice}")

    @contextmanager
    def blamed(self, kind: str) -> Iterator[None]:
        """A library that meets damage raises whatever the line that trips over it does."""
        try:
            yield
        except (CommandError, MemoryError):
            raise
        except Exception as error:
            cause = str(error)[:200].strip() or type(error).__name__
            raise self.error(None, f"this {kind} is damaged, or cannot be read ({cause})") from None

    def check_unpacked(self, packed: int, unpacked: int, ratio: int) -> None:
        """Refuse a decompression bomb."""
        if unpacked > max(_FREELY_UNPACKED_BYTES, ratio * packed):
            raise self.error(
                None,
                f"this unpacks to more than {_FREELY_UNPACKED_BYTES >> 20} MiB and {ratio} times its size, "
                "which is past the limit",
            )

    def error(self, line: Position, problem: str) -> InputError:
        return InputError(self.name, line, problem)

    def unreadable(self, problem: str) -> Unreadable:
        return Unreadable(self.name, None, problem)

    def _unpacked(self, bounded: bool) -> Iterator[bytes]:
        size = 0
        try:
            with self._unpacker(self._replay) if self._unpacker else self._replay as stream:
                while data := stream.read(CHUNK_BYTES):
                    size += len(data)
                    if bounded:
                        self.check_unpacked(self._replay.taken, size, _STREAM_RATIO)
                    yield data
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            state = "the compressed data is damaged or cut short" if self._unpacker else "it cannot be read"
            raise self.error(None, f"{state} ({error})") from None


@contextmanager
def open_file(
    path: str, advance: Callable[[int], None] = lambda size: None, *, bounded: bool = True
) -> Iterator[InputFile]:
    """Open a file, or standard input for "-". `advance` is told of the bytes as they are read."""
    with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
        yield InputFile(path, file, advance, bounded)


@contextmanager
def open_source(
    path: str,
    encoding: str | None = None,
    skip: int = 0,
    advance: Callable[[int], None] = lambda size: None,
) -> Iterator[Source]:
    """Open a file as text, however far it unpacks: a dump may hold a gigabyte of zeros."""
    with open_file(path, advance, bounded=False) as file:
        yield file.source(encoding, skip)


class _Replay(io.RawIOBase):
    """A stream whose first bytes have been looked at. A pipe cannot be rewound."""

    def __init__(self, file: IO[bytes], advance: Callable[[int], None]) -> None:
        self.start = file.read(16)
        self.taken = 0
        self._file = file
        self._advance = advance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self.start = self.start[: len(buffer)], self.start[len(buffer) :]
        data += self._file.read(len(buffer) - len(data))
        buffer[: len(data)] = data
        self.taken += len(data)
        self._advance(len(data))
        return len(data)


def _decode(name: str, chunks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    first = next(chunks, b"")
    if kind := kinds.binary_kind(first):
        raise InputError(name, None, f"this is {kind}")
    codec = encodings.marked(first) or encoding or encodings.unmarked(first)
    if not codec.startswith(("utf-16", "utf-32")) and encodings.is_binary(first):
        raise InputError(name, None, "this is not a text file")
    decoder = codecs.getincrementaldecoder(codec)()
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    line, ascii_so_far, at_line_start = 1, True, True
    for data in chain([first] if first else [], chunks, [b""]):
        try:
            text = line_ends.decode(decoder.decode(data, final=not data), final=not data)
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(codec, "replace")
            line += line_ends.decode(before, final=True).count("\n")
            raise InputError(name, line, encodings.diagnose(error, codec, ascii_so_far)) from None
        line += text.count("\n")
        ascii_so_far = ascii_so_far and text.isascii()
        # Files that were joined keep a byte-order mark at each one's start.
        yield (text.removeprefix("\ufeff") if at_line_start else text).replace("\n\ufeff", "\n")
        at_line_start = text.endswith("\n") if text else at_line_start


def _without_lines(chunks: Iterator[str], count: int) -> Iterator[str]:
    for chunk in chunks:
        *skipped, rest = chunk.split("\n", count)
        count -= len(skipped)
        if not count:
            yield rest
