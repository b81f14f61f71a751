"""A table is one tree, so each of its owner's orphans is a piece of it."""

from collections.abc import Iterator
from typing import Any

from nearkey.containers.compression import unpack
from nearkey_formats.catalog import PLAIN_VALUE, ZSTD_VALUE, Option
from nearkey_formats.fields import DecodeError
from nearkey_formats.node import INLINE, Entry
from nearkey_formats.tables import decode_entry
from nearkey_tools.rescue.wreck import Loss, Wreck
from nearkey_tools.terminal import quote_bytes

_PACKED = bytes([ZSTD_VALUE]) + b"\x28\xb5\x2f\xfd"


def entries(wreck: Wreck) -> Iterator[tuple[Any, Any]]:
    for key, value in _stored(wreck):
        try:
            yield decode_entry(wreck.container.options, key, value, unpack)
        except DecodeError:
            wreck.losses.append(Loss(f"the key {quote_bytes(key)}", None, (key,)))


def _stored(wreck: Wreck) -> Iterator[tuple[bytes, bytes]]:
    """What the header carries for the table comes in place of what its tree has."""
    commit, link = wreck.site.commit, wreck.container.link
    changes = commit.changes(wreck.container)
    wreck.expected = link and link[2]
    if link and changes:
        try:
            wreck.expected = link[2] + commit.tree(wreck.container).gain()
        except DecodeError:
            wreck.expected = None
    yield from (pair for pair in wreck.pairs(link, lambda cells: True, "key") if pair[0] not in changes)
    if not wreck.doubtful:
        yield from ((key, value) for key, value in changes.items() if value is not None)


def guess_options(sample: list[Entry]) -> dict[str, Option] | None:
    """Any tree can be taken for a table. Values stay as they are stored unless they are plainly packed."""
    values = [rest for _, tag, rest in sample if tag == INLINE]
    marked = all(value.startswith((_PACKED, bytes([PLAIN_VALUE]))) for value in values)
    return {"compress": marked and any(value.startswith(_PACKED) for value in values)}
