"""What .docx and .xlsx share: they are ZIP archives of XML."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from nearkey_tools.readers.source import InputFile

_RATIO = 100  # the XML of real documents shrinks to between a fifth and a fortieth


@contextmanager
def open_archive(file: InputFile, kind: str) -> Iterator[tuple[str, zipfile.ZipFile]]:
    """The archive and its path. zipfile unpacks no more than its directory says, so that is checked."""
    file.require(b"PK\x03\x04", kind)
    with file.on_disk() as path, file.blamed(kind), zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        file.check_unpacked(os.path.getsize(path), sum(part.file_size for part in parts), _RATIO)
        for part in parts:
            file.check_unpacked(part.compress_size, part.file_size, _RATIO)
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others have no bound
                raise file.error(None, f"this {kind} is packed in a way that Office does not use")
        yield path, archive
