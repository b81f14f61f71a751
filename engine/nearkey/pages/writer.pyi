from typing import final

from nearkey.pages.freespace import FreeSpace
from nearkey.pages.view import View

BUFFER_BYTES: int

@final
class PageWriter(View):
    @property
    def space(self) -> FreeSpace: ...
    def require_outermost(self, action: str) -> None: ...
    def return_spares(self) -> None: ...
