"""Whether the analysis that is installed still gives the terms that a segment was written with."""

from collections.abc import Sequence

from nearkey.fulltext.segment.tables import Table
from nearkey.fulltext.text.analysis import Analysis, Analyzer
from nearkey_formats.characters import UNICODE_VERSION
from nearkey_formats.collection import ANALYSIS_RULES, AnalysisRecord, decode_stems
from nearkey_formats.documents import encode_text


def record_of(analysis: Analysis, samples: Sequence[tuple[str, str]]) -> AnalysisRecord:
    return AnalysisRecord(
        analysis.edition, UNICODE_VERSION, analysis.analyzer.stemmer_version, tuple(samples)
    )


def has_other_samples(record: AnalysisRecord, analyzer: Analyzer) -> bool:
    known = 0 < record.rules <= ANALYSIS_RULES
    return not known or any(analyzer.term(spelling) != term for spelling, term in record.samples)


def has_other_stems(words: Table, analyzer: Analyzer) -> bool:
    """Words are stored without their accents, so this may also blame a stemmer that needs those."""
    return any(
        encode_text(analyzer.term(word.decode(errors="replace"))) not in decode_stems(word, stems)
        for word, stems in words.items()
    )
