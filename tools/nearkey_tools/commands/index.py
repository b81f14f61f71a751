"""`nearkey index`: add documents to a collection."""

from pathlib import Path
from typing import Any

import click

from nearkey_tools import options
from nearkey_tools.loading import load
from nearkey_tools.readers.documents import DocumentReader
from nearkey_tools.readers.settings import Settings, document_options


@click.command("index")
@options.file
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@options.name
@click.option("--language", type=options.LANGUAGE, help="Make a collection that stems words: english or en.")
@click.option(
    "--no-positions", is_flag=True, help="Make a smaller collection, in which phrases are found more slowly."
)
@click.option("--clear", is_flag=True, help="Delete the collection's other documents.")
@document_options
@options.as_json
def command(
    file: Path,
    sources: tuple[str, ...],
    name: str | None,
    language: str | None,
    no_positions: bool,
    clear: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Add documents to a collection.

    A SOURCE is JSON, CSV, text, HTML, mail, .docx, .xlsx, PDF, Parquet, SQLite, or a folder. It may be
    compressed, and `-` is standard input. A document replaces the one that has its id. FILE is
    created if it is missing.
    """
    reader = DocumentReader(sources, Settings(**settings), home=file.parent)
    positions = False if no_positions else None
    load(file, "collection", name, reader, clear, as_json, language=language, positions=positions)
