"""Look-ups and searches spread over the workers of Dask, which must be installed (the extra `dask`).

Every worker opens the files read-only by their paths. Dask's own settings pick the scheduler.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from nearkey.database import open
from nearkey.errors import checked_count
from nearkey.fulltext.query.hits import Hits
from nearkey.fulltext.shards import ShardedSearch, ShardResult
from nearkey.lexicon import Match

try:
    import dask
    import dask.bag
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"nearkey.cluster needs Dask ({error}): install nearkey with its extra `dask`", name=error.name
    ) from None

__all__ = ["ShardHit", "ShardHits", "match_many", "near_many", "search"]

_QUERIES_A_TASK = 10_000


def __dir__() -> list[str]:
    return __all__


class _ShardHit(NamedTuple):
    shard: str
    id: str
    score: float


class ShardHit(_ShardHit):
    """A document's file as it was given, its id, and its score. With `documents=True`, its `document` too."""

    document: Any = None


class ShardHits(list[ShardHit]):
    """As `Hits`, it has `total` and `facets`, each None unless it was asked for."""

    total: int | None
    facets: dict[str, dict[Any, int]] | None


def near_many(
    path: str | os.PathLike[str], name: str, queries: Iterable[str] | dask.bag.Bag, **options: Any
) -> dask.bag.Bag:
    """A lazy bag of each query with its matches in a lexicon, in the order of the queries.

    The options are those of `Lexicon.near_many`. One task answers a partition of the bag, or 10,000 queries.
    """
    return _spread(partial(_near, os.path.abspath(path), name, options), queries)


def match_many(
    path: str | os.PathLike[str], name: str, texts: Iterable[str] | dask.bag.Bag, **options: Any
) -> dask.bag.Bag:
    """A lazy bag of each text with its hits among a collection's names, in the order of the texts.

    The options are those of `Collection.match_many`. A task answers a partition, or 10,000 texts.
    """
    return _spread(partial(_match, os.path.abspath(path), name, options), texts)


def _spread(answer: Callable[[Iterable[str]], object], queries: Iterable[str] | dask.bag.Bag) -> dask.bag.Bag:
    answer([])  # a mistake shows here, and not on a worker
    if isinstance(queries, str):
        raise TypeError("expected several queries, not one str")
    bag: dask.bag.Bag = queries
    if not isinstance(bag, dask.bag.Bag):
        bag = dask.bag.from_sequence(queries, partition_size=_QUERIES_A_TASK)
    return bag.map_partitions(answer)


def search(
    shards: Iterable[str | os.PathLike[str]],
    name: str,
    text: str,
    *,
    limit: int | None = 10,
    offset: int = 0,
    **options: Any,
) -> ShardHits:
    """The best hits among the collections of one name in several files, with one task for each file.

    The options are those of `Collection.search`. Each task plans on the dictionaries of all files and ranks
    its own documents, so the hits are those of one collection that holds them all, in the files' order.
    """
    if isinstance(shards, str | os.PathLike):
        raise TypeError("expected several shards, not one path")
    names = [os.fspath(shard) for shard in shards]
    paths, start = [*map(os.path.abspath, names)], checked_count(offset, "offset")
    stop = None if limit is None else start + checked_count(limit, "limit")
    query = ShardedSearch(text, **options)  # a mistake shows here, and not on a worker
    task = dask.delayed(partial(_search, paths, name, query, stop))
    rows, total, facets = query.merged(dask.compute(*map(task, range(len(paths)))))
    hits = ShardHits()
    hits.total, hits.facets = total, facets
    for shard, id, score, document in rows[start:stop]:
        hits.append(ShardHit(names[shard], id, score))
        hits[-1].document = document
    return hits


def _match(path: str, name: str, options: dict[str, Any], texts: Iterable[str]) -> list[tuple[str, Hits]]:
    listed = list(texts)
    with open(path, readonly=True) as db:
        return list(zip(listed, db.collection(name).match_many(listed, **options), strict=True))


def _near(
    path: str, name: str, options: dict[str, Any], queries: Iterable[str]
) -> list[tuple[str, list[Match]]]:
    listed = list(queries)
    with open(path, readonly=True) as db:
        return list(zip(listed, db.lexicon(name).near_many(listed, **options), strict=True))


def _search(paths: list[str], name: str, query: ShardedSearch, wanted: int | None, own: int) -> ShardResult:
    with ExitStack() as stack:
        collections = [stack.enter_context(open(path, readonly=True)).collection(name) for path in paths]
        return query.run([stack.enter_context(each._reading()) for each in collections], own, wanted)
