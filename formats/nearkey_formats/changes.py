"""The changes to tables that a header carries until a commit merges them into their trees."""

from collections.abc import Iterator
from struct import Struct

from nearkey_formats.fields import DecodeError, FieldReader
from nearkey_formats.limits import MAX_KEY_BYTES

SECTION = Struct("<BH")  # the lengths of a table's name and of its changes, which follow
SECTION_SIZE = SECTION.size
CHANGE = Struct("<HHB")  # the lengths of a key and of its value, which follow, and what is done
PUT = 0
DELETE = 4

Changes = dict[bytes, bytes | None]  # None for a key that is deleted


def read_changes(data: bytes) -> Iterator[tuple[str, bytes, bytes | None]]:
    """The table, key and value of each, the oldest first."""
    sections = FieldReader(data)
    while sections.remaining:
        name_length, length = sections.integers(SECTION)
        name = sections.take(name_length).decode(errors="replace")
        reader = FieldReader(sections.take(length))
        while reader.remaining:
            key_length, value_length, action = reader.integers(CHANGE)
            if key_length > MAX_KEY_BYTES or action not in (PUT, DELETE):
                raise DecodeError("a change in the header is malformed")
            key, value = reader.take(key_length), reader.take(value_length)
            yield name, key, value if action == PUT else None


def changes_to(table: str, data: bytes) -> Changes:
    return {key: value for name, key, value in read_changes(data) if name == table}
