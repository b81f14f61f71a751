"""A stream as blocks of whole lines, in constant memory."""

import codecs
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from io import BufferedIOBase

from nearkey_tools.readers import encodings

READ_BYTES = 1 << 18
LONGEST_HELD = 1 << 20  # characters of one line


class LongLine:
    """A line that waits in a temporary file. Iterate for its pieces."""

    def __init__(self, pieces: Iterable[str]) -> None:
        from tempfile import TemporaryFile

        self._file = file = TemporaryFile("w+", encoding="utf-8", errors="surrogatepass", newline="")  # noqa: SIM115
        weakref.finalize(self, file.close)
        file.writelines(pieces)

    def __iter__(self) -> Iterator[str]:
        self._file.seek(0)
        return iter(lambda: self._file.read(READ_BYTES), "")


class Blocks:
    """Each block is some lines without the last one's line feed, as soon as they have arrived.

    A long line comes as its pieces instead, which can be read more than once if it is to be kept.
    As for grep, a stream `is_binary` once a zero has been read, which may be ahead of the block.
    """

    def __init__(self, stream: BufferedIOBase, keep: bool) -> None:
        self.is_binary = False
        self._stream = stream
        self._keep = keep

    def __iter__(self) -> Iterator[str | Iterable[str]]:
        return _blocks_of(self._chunks(), self._keep)

    def _chunks(self) -> Iterator[str]:
        for chunk in _decoded(self._stream):
            self.is_binary = self.is_binary or "\0" in chunk
            yield chunk


def _blocks_of(chunks: Iterator[str], keep: bool) -> Iterator[str | Iterable[str]]:
    rest = ""

    def pieces(start: str) -> Iterator[str]:
        nonlocal rest
        rest = ""
        yield start
        for chunk in chunks:
            piece, feed, rest = chunk.partition("\n")
            yield piece
            if feed:
                return

    while True:
        block, feed, rest = rest.rpartition("\n")
        if feed:
            yield block
        if len(rest) > LONGEST_HELD:
            unread = pieces(rest)
            if keep:
                yield LongLine(unread)
            else:
                yield unread
                deque(unread, maxlen=0)
        elif (chunk := next(chunks, None)) is not None:
            rest += chunk
        else:
            yield from [rest] if rest else []
            return


def _decoded(stream: BufferedIOBase) -> Iterator[str]:
    """UTF-8, in which any other byte is a letter of its own; or what a byte-order mark declares."""
    first = stream.read1(READ_BYTES)
    codec = encodings.marked(first) or "utf-8"
    decoder = codecs.getincrementaldecoder(codec)("surrogateescape" if "utf-8" in codec else "replace")
    yield decoder.decode(first).removeprefix("\ufeff")
    yield from map(decoder.decode, iter(lambda: stream.read1(READ_BYTES), b"") if first else ())
    yield decoder.decode(b"", final=True)
