from typing import final

from nearkey.pages.freespace import FreeSpace
from nearkey.pages.system import Disk
from nearkey.pages.view import View

BUFFER_BYTES: int

@final
class PageWriter(View):
    def __init__(self, disk: Disk, latest: View, salt: int, anchor: int) -> None: ...
    @property
    def space(self) -> FreeSpace: ...
    def require_outermost(self, action: str) -> None: ...
    def return_spares(self) -> None: ...
