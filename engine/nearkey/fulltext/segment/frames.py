"""A segment's stored documents: ids and records in compressed frames, behind a table of those frames."""

from bisect import bisect_right
from collections.abc import Iterator

from nearkey.containers.compression import pack, unpack
from nearkey.containers.documents import split_frame
from nearkey.fulltext.segment.draft import Draft
from nearkey.pages.blob import Blob
from nearkey_formats.collection import DOCUMENTS_PART, FRAME, FRAME_BYTES, FRAMES_PART, MAX_SEGMENT_DOCUMENTS
from nearkey_formats.documents import MAX_RECORD_BYTES
from nearkey_formats.fields import FieldReader, counted

Stored = tuple[bytes, bytes]  # a document's id and its record
_LARGEST_FRAME = 2 * FRAME_BYTES + MAX_RECORD_BYTES  # almost full, then an id and the largest document


def write_frames(draft: Draft) -> dict[bytes, bytes]:
    frames, table, offset = [], [], 0
    for first, content in draft.frames():
        table.append(FRAME.pack(first, offset))
        frames.append(counted(pack(content)))
        offset += len(frames[-1])
    table.append(FRAME.pack(draft.live, offset))
    return {DOCUMENTS_PART: b"".join(frames), FRAMES_PART: b"".join(table)}


class Frames:
    def __init__(self, documents: Blob, table: Blob, size: int) -> None:
        self.documents = documents
        self._count = table.size // FRAME.size - 1
        rows = memoryview(table.read(0, FRAME.size * (self._count + 1))).cast("I")
        self._firsts, self._offsets = rows[::2], rows[1::2]
        if self._count < 1 or self._firsts[0] != 0 or self._firsts[-1] != size:
            raise table.damaged(0, "a table of frames does not cover its segment's documents")

    def __iter__(self) -> Iterator[Stored]:
        for frame in range(self._count):
            yield from self._read(frame)

    def around(self, ordinal: int) -> tuple[int, list[Stored]]:
        """The first ordinal and the documents of the frame that holds one."""
        frame = self._frame_of(ordinal)
        return self._firsts[frame], self._read(frame)

    def extent(self, ordinal: int) -> tuple[int, int, int]:
        """The first ordinal beyond the frame that holds one, and that frame's offset and length."""
        following = self._frame_of(ordinal) + 1
        start = self._offsets[following - 1]
        return self._firsts[following], start, max(self._offsets[following] - start, 0)

    def record(self, ordinal: int) -> bytes:
        return self._read(self._frame_of(ordinal), ordinal, ordinal + 1)[0][1]

    def _frame_of(self, ordinal: int) -> int:
        return bisect_right(self._firsts, ordinal, 1, self._count) - 1

    def _read(self, frame: int, start: int = 0, stop: int = MAX_SEGMENT_DOCUMENTS) -> list[Stored]:
        offset, end = self._offsets[frame : frame + 2]
        packed = FieldReader(self.documents.read(offset, max(end - offset, 0))).counted()
        content = unpack(packed, _LARGEST_FRAME)
        return split_frame(content, self._firsts[frame], self._firsts[frame + 1], start, stop)
