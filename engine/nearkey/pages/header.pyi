from typing import final

from nearkey_formats import header

@final
class Header:
    @property
    def changes(self) -> bytes: ...
    def plain(self) -> header.Header: ...
