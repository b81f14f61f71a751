"""For type checkers alone: the table that each choice of `keys` and `values` gives."""

from typing import Any, Literal, Never, Protocol, overload

from nearkey.containers.table import Table

Data = bytes | bytearray | memoryview | str
Bytes = Literal["bytes"] | None


class TakesTable(Protocol):
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Bytes = None, values: Bytes = None
    ) -> Table[bytes, bytes, Data, Data]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Bytes = None, values: Literal["str"]
    ) -> Table[bytes, str, Data, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Bytes = None, values: Literal["json"]
    ) -> Table[bytes, Any, Data, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["str"], values: Bytes = None
    ) -> Table[str, bytes, Never, Data]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["str"], values: Literal["str"]
    ) -> Table[str, str, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["str"], values: Literal["json"]
    ) -> Table[str, Any, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["int"], values: Bytes = None
    ) -> Table[int, bytes, Never, Data]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["int"], values: Literal["str"]
    ) -> Table[int, str, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["int"], values: Literal["json"]
    ) -> Table[int, Any, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["tuple"], values: Bytes = None
    ) -> Table[tuple[Any, ...], bytes, Never, Data]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["tuple"], values: Literal["str"]
    ) -> Table[tuple[Any, ...], str, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: Literal["tuple"], values: Literal["json"]
    ) -> Table[tuple[Any, ...], Any, Never, Never]: ...
    @overload
    def __call__(
        self, name: str, *, compress: bool | None = None, keys: str | None = None, values: str | None = None
    ) -> Table[Any, Any]: ...
