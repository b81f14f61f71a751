"""Changing a file's headers under good checksums."""

from pathlib import Path

from nearkey.pages.checksum import header_page
from nearkey_formats.pages import Pages


def overwrite_in_place(path, offset, data):
    with Path(path).open("r+b") as file:
        file.seek(offset)
        file.write(data)


def forge_headers(path, **fields):
    with Pages(path) as pages:
        for header in pages.headers():
            vars(header).update(fields)
            overwrite_in_place(path, header.page * header.page_size, header_page(header))
