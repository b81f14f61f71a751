from collections.abc import Iterable, Mapping
from typing import Literal, Self, TypeAlias, final

Typos: TypeAlias = Literal["auto"] | int
Weights: TypeAlias = Mapping[str, float]
Synonyms: TypeAlias = Mapping[str, str | Iterable[str]]
TYPED: bool
STRICT: bool
MEASURES: tuple[str, ...]
RANKINGS: tuple[str, ...]
AUTO: str
LIKENESS: str
TOO_MANY_WORDS: int

@final
class Request:
    browses: bool
    boost: str | None
    def __new__(
        cls,
        text: str,
        strict: bool,
        typos: Typos,
        weights: Weights | None = None,
        synonyms: Synonyms | None = None,
        ranking: str = "bm25",
    ) -> Self: ...
    @property
    def text(self) -> str: ...
    @property
    def ranking(self) -> str: ...
    @property
    def weights(self) -> Weights | None: ...
    def read_as(self, prefix: bool, require: object, operators: bool) -> None: ...

def likeness_request(text: str) -> Request: ...
def require_few_words(count: int) -> None: ...
def checked_edits(edits: int) -> int: ...
def check_likeness(text: object, threshold: object, grams: object, clusters: object) -> None: ...
def checked_weights(weights: object, option: str) -> dict[str, float] | None: ...
def checked_synonyms(synonyms: object) -> dict[str, tuple[str, ...]]: ...
