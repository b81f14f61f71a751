"""The largest things that a file holds or that a query may ask for."""

MAX_KEY_BYTES = 1024
MAX_VALUE_BYTES = 1 << 30
MAX_NAME_BYTES = 255
MAX_TERM_CHARACTERS = 255
MAX_DOCUMENT_BYTES = 64 << 20
MAX_QUERY_WORDS = 4096
MAX_QUERY_DEPTH = 64
MAX_LEXICON_DISTANCE = 8
MAX_DOCUMENT_DEPTH = 200
MAX_QUERY_TERMS = 500_000
MAX_FIELD_WEIGHT = 1_000_000
MAX_ANSWERS = 1 << 24  # of one search in texts
MAX_TABLE_BYTES = 1 << 29  # in memory, of the table that a pattern is prepared as
MAX_POSITION_BYTES = 1 << 30  # in memory, of the positions that a query's phrases hold at once
MAX_CONDITIONS = 1024  # in one search
MAX_CONDITION_VALUES = 100_000
MAX_FACET_FIELDS = 64  # in one search, as also those of its order
MAX_FACET_VALUES = 100_000  # of one field
MAX_FILTERABLE = 256  # fields of a collection
