from typing import Self

from nearkey.buffer import Buffer
from nearkey.fulltext.index import Index
from nearkey.fulltext.query.collector import TopCollector
from nearkey.fulltext.query.hits import Hits
from nearkey.fulltext.query.request import Request
from nearkey.postings.bitmaps import Bitmap

def find(
    collection: object, request: Request, limit: int | None, offset: int, layout: str | None, documents: bool
) -> Hits: ...
def page_of(index: Index, limit: int | None, offset: int) -> tuple[int, int]: ...

class Search:
    filters: list[Bitmap] | None
    boosts: list[Buffer] | None
    def __new__(cls, index: Index, request: Request, layout: str | None) -> Self: ...
    @property
    def index(self) -> Index: ...
    def matches(self) -> list[Bitmap]: ...
    def best(self, wanted: int, among: list[Bitmap] | None = None) -> TopCollector: ...
