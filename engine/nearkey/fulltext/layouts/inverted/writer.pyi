from nearkey.fulltext.segment.tables import TableWriter
from nearkey.fulltext.segment.tokens import Tokens
from nearkey.fulltext.segment.vocabulary import Vocabulary
from nearkey_formats.collection import Summary

def write_postings(
    tokens: Tokens, vocabulary: Vocabulary, summary: Summary, positions: bool, terms: TableWriter
) -> None: ...
