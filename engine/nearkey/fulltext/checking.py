"""Holding a collection's indexes to its stored documents, by building them again."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from nearkey.containers.documents import decode_document
from nearkey.fulltext.building import TREE_PARTS, index_parts, second_thread
from nearkey.fulltext.layouts import Settings
from nearkey.fulltext.segment.draft import Draft
from nearkey.fulltext.segment.editions import is_same_edition
from nearkey.fulltext.segment.ids import Locator
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey_formats.collection import IDS_PART, encode_strings
from nearkey_formats.documents import decode_text, encode_text


def check_segments(readers: Sequence[SegmentReader], layouts: Mapping[str, Settings]) -> Iterator[str]:
    for place, reader in enumerate(readers):
        yield from _check_parts(reader, layouts)
        yield from _check_ids(reader, readers[:place])


def _check_parts(reader: SegmentReader, layouts: Mapping[str, Settings]) -> Iterator[str]:
    segment, draft = reader.segment, Draft()
    for key, record in reader.frames:
        decode_text(key), decode_document(record)
        draft.put_record(key, record)
    if draft.live != reader.size:
        yield f"segment {segment.number} has an id twice"
        return
    comparable = is_same_edition(reader)  # another analysis may rightly have given other terms
    with second_thread(draft) as start:
        for name, part in index_parts(draft, reader.analyzer, layouts, reader.positions, start):
            expected = part if isinstance(part, bytes) else part.tobytes()
            if (comparable or name == IDS_PART) and _stored(reader, name) != expected:
                yield (
                    f"the part {name.decode()!r} of segment {segment.number} is not what its documents give, "
                    "which reindex() mends"
                )


def _stored(reader: SegmentReader, name: bytes) -> bytes:
    if name in TREE_PARTS:
        return encode_strings(chain.from_iterable(reader.segment.subtree(name).scan()))
    return reader.segment.blob(name).read()


def _check_ids(reader: SegmentReader, older: Sequence[SegmentReader]) -> Iterator[str]:
    locator = Locator(other.segment for other in older)
    for id in map(reader.ids.get, reader.live() if older else ()):
        if found := locator.locate(encode_text(id)):
            yield f"segments {found[0].number} and {reader.segment.number} both have the id {id!r}"
            return
