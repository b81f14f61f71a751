"""Where the plain reader of a segment of format 1 differs."""

from collections.abc import Iterator
from typing import Any

from nearkey_formats.collection import DOCUMENTS_PART, POSTINGS_PART, TERMS_PART, WORDS_PART, decode_stems
from nearkey_formats.collection.format1 import decode_entry, read_frame
from nearkey_formats.collection.reader import Found, SegmentReader, Term
from nearkey_formats.fields import FieldReader


class FirstFormatReader(SegmentReader):
    def documents(self) -> Iterator[tuple[str, Any]]:
        reader = FieldReader(self.parts.read(DOCUMENTS_PART))
        while reader.remaining:
            yield from read_frame(reader).documents

    def terms(self) -> Iterator[Term]:
        for key, stored in self.parts.subtree(TERMS_PART).items():
            yield Term(key, decode_entry(stored), POSTINGS_PART)

    def stems(self) -> Iterator[tuple[bytes, list[bytes]]]:
        return ((word, decode_stems(word, stored)) for word, stored in self.parts.subtree(WORDS_PART).items())

    def find(self, key: bytes) -> Found | None:
        tree = self.parts.subtree(TERMS_PART)
        if (stored := tree.get(key)) is None:
            return None
        return Found(Term(key, decode_entry(stored), POSTINGS_PART), stored, tree.leaf_of(key))
