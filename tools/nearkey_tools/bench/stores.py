"""The key-value stores of `bench keys`, each with its fastest calls."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

import lmdb

import nearkey

Pair = tuple[bytes, bytes]


class Snapshot(NamedTuple):
    get: Callable[[bytes], bytes | None]
    scan: Callable[[], Iterable[Pair]]


class Store(Protocol):
    """A store in a folder of its own."""

    def load(self, pairs: Sequence[Pair]) -> None:
        """Create it, put the pairs in one transaction, and close it."""

    def reading(self) -> AbstractContextManager[Snapshot]:
        """Open it, in one read transaction."""

    def committing(self, durable: bool) -> AbstractContextManager[Callable[[Pair], None]]:
        """Open it, and give a function that commits a pair, and if `durable` waits for the disk."""


class NearkeyStore:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "keys.nk"

    def load(self, pairs: Sequence[Pair]) -> None:
        with nearkey.open(self._path) as db:
            db.table("pairs").update(pairs)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        with nearkey.open(self._path, readonly=True) as db, db.read() as txn:
            table = txn.table("pairs")
            yield Snapshot(table.get, table.scan)

    @contextmanager
    def committing(self, durable: bool) -> Iterator[Callable[[Pair], None]]:
        with nearkey.open(self._path, durable=durable) as db:
            table = db.table("pairs")
            yield lambda pair: table.put(*pair)


class LmdbStore:
    _MAP_SIZE = 1 << 37  # address space only, of which some ARM64 kernels give a process just 2**39

    def __init__(self, folder: Path) -> None:
        self._path = str(folder)

    def load(self, pairs: Sequence[Pair]) -> None:
        with lmdb.open(self._path, map_size=self._MAP_SIZE) as env, env.begin(write=True) as txn:
            txn.cursor().putmulti(pairs)

    def append(self, pairs: Sequence[Pair]) -> None:
        """As `load`, but sorted first, as nearkey sorts them. That fills LMDB's pages too."""
        with lmdb.open(self._path, map_size=self._MAP_SIZE) as env, env.begin(write=True) as txn:
            txn.cursor().putmulti(sorted(pairs), append=True)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        with lmdb.open(self._path, readonly=True) as env, env.begin() as txn:
            yield Snapshot(txn.get, lambda: txn.cursor().iternext())

    @contextmanager
    def committing(self, durable: bool) -> Iterator[Callable[[Pair], None]]:
        with lmdb.open(self._path, map_size=self._MAP_SIZE, sync=durable) as env:

            def commit(pair: Pair) -> None:
                with env.begin(write=True) as txn:
                    txn.put(*pair)

            yield commit


def connect_sqlite(path: Path) -> sqlite3.Connection:
    """A connection with a memory map and a cache of 1 GiB, in which each statement commits by itself."""
    connection = sqlite3.connect(path, isolation_level=None)
    for pragma in "mmap_size = 1099511627776", "cache_size = -1048576", "synchronous = full":
        connection.execute(f"pragma {pragma}")
    return connection


class SqliteStore:
    """One clustered table. The rollback journal is the faster for a load, and the log for small commits."""

    _PUT = "insert or replace into pairs values (?, ?)"

    def __init__(self, folder: Path) -> None:
        self._path = folder / "keys.sqlite"

    def load(self, pairs: Sequence[Pair]) -> None:
        with closing(connect_sqlite(self._path)) as connection:
            connection.execute("begin")
            connection.execute("create table pairs (key blob primary key, value blob) without rowid")
            connection.executemany(self._PUT, pairs)
            connection.execute("commit")

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        with closing(connect_sqlite(self._path)) as connection:
            execute = connection.cursor().execute
            execute("begin")

            def get(key: bytes) -> bytes | None:
                row = execute("select value from pairs where key = ?", (key,)).fetchone()
                return row[0] if row else None

            yield Snapshot(get, lambda: connection.execute("select key, value from pairs order by key"))

    @contextmanager
    def committing(self, durable: bool) -> Iterator[Callable[[Pair], None]]:
        # No map and no large cache: they serve reads, and a commit of one row has no use for them.
        with closing(sqlite3.connect(self._path, isolation_level=None)) as connection:
            connection.execute("pragma journal_mode = wal")
            connection.execute(f"pragma synchronous = {'full' if durable else 'normal'}")

            def commit(pair: Pair) -> None:
                connection.execute(self._PUT, pair)

            yield commit


STORES: dict[str, Callable[[Path], Store]] = {
    "nearkey": NearkeyStore,
    "lmdb": LmdbStore,
    "sqlite": SqliteStore,
}
