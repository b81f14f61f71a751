from typing import Self, final

from nearkey.btree.tree import Tree
from nearkey.fulltext.segment.stored import StoreReader
from nearkey.fulltext.segment.tables import Table
from nearkey.pages.blob import Blob

@final
class TreeTable(Table):
    def __new__(cls, tree: Tree, postings: Blob | None) -> Self: ...

@final
class Frames(StoreReader):
    def __new__(cls, documents: Blob, table: Blob, size: int) -> Self: ...
