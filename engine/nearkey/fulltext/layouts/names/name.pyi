from typing import final

from nearkey.fulltext.segment.tokens import Tokens
from nearkey.fulltext.segment.vocabulary import Vocabulary
from nearkey.fulltext.text.analysis import Analyzer

@final
class Names:
    @property
    def count(self) -> int: ...

def names_of_texts(texts: list[str], analyzer: Analyzer) -> Names: ...
def names_of_documents(tokens: Tokens, vocabulary: Vocabulary) -> Names: ...
