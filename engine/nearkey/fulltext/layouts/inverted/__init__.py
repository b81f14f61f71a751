"""The inverted file: for each term, the documents that hold it, in one run of pages a segment.

Its postings are written with the dictionary, which says where they are, and a merge joins them.
"""

from nearkey.buffer import Buffer
from nearkey.fulltext.layouts import Settings, Source
from nearkey.fulltext.layouts.inverted.ranking import InvertedSearcher
from nearkey.fulltext.segment.reader import SegmentReader
from nearkey_formats.collection import POSTINGS_PART


def write_parts(source: Source, settings: Settings) -> dict[bytes, Buffer]:
    return {}


def chosen(reader: SegmentReader) -> dict[str, int]:
    return {}


PARTS = (POSTINGS_PART,)
open_searcher = InvertedSearcher
