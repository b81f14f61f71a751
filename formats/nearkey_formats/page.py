"""A page: a payload, then a trailer that says what the page is and proves it whole."""

from struct import Struct

PAGE_SIZES = (4096, 8192, 16384, 32768, 65536)
MAX_PAGES = 0xFFFF_FFFF

HEADER_PAGE = 1
NODE_PAGE = 2
EXTENT_PAGE = 3

# Pages belong to the file itself, to its free-space tree, to its catalog, or to a container.
FILE_OWNER = 0
FREE_SPACE_OWNER = 1
CATALOG_OWNER = 2
FIRST_CONTAINER_OWNER = 3
MAX_OWNER = 0xFFFF_FFFF

TRAILER = Struct("<QIIIIB3sI")
TRAILER_SIZE = TRAILER.size
# Offsets within the trailer.
COMMIT_AT = 0
NUMBER_AT = 8
OWNER_AT = 12
RUN_START_AT = 16
RUN_LENGTH_AT = 20
KIND_AT = 24  # and the salt, in the three bytes after it
CHECKSUM_AT = 28


def stamp_of(commit: int, salt: bytes) -> int:
    """What a reference repeats of a page's trailer. The salt tells apart two attempts at one commit."""
    return commit + (int.from_bytes(salt, "little") << 8) & 0xFFFF_FFFF
