"""`nearkey search`: the best documents for a text, with snippets."""

import re
import time
from pathlib import Path
from typing import Any

import click

import nearkey
from nearkey_tools import databases, options, terminal
from nearkey_tools.errors import NOTHING_FOUND, SUCCESS
from nearkey_tools.messages import naming_the_command

_MOST_TERMS_SHOWN = 12
# What means something only in an expression. A time of day or an address has a colon too.
_STRICT_SYNTAX = re.compile(
    r"(?<!\S)(AND|OR|NOT|NEAR/\d+)(?!\S)|(?<![^\s(+-])[^\W\d][\w.]*:(?![\s:/]|$)|\*|\w~\d"
)


def _weights(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, float] | None:
    try:
        return {field: float(weight) for field, weight in (pair.rsplit("=", 1) for pair in given)} or None
    except ValueError:
        raise click.BadParameter("give a field and a number, such as title=2.") from None


@click.command("search")
@options.file
@click.argument("text", metavar="TEXT", nargs=-1, required=True, type=options.TEXT)
@click.option("--strict", is_flag=True, help="TEXT is an expression: AND, OR, NOT, field:word, word~1, wo*d.")
@click.option("-n", "--limit", type=options.COUNT, default=10, show_default=True, help="At most this many.")
@click.option("--offset", type=options.NUMBER, default=0, help="Skip this many of the best.")
@click.option("--typos", type=options.NUMBER, help="The most typos in a word. By default, by its length.")
@click.option(
    "--weight",
    "weights",
    multiple=True,
    type=options.TEXT,
    callback=_weights,
    metavar="FIELD=N",
    help="How much a field counts.",
)
@click.option("--layout", metavar="LAYOUT", help="The index to use.")
@click.option("--explain", is_flag=True, help="Show the expanded terms, the scores' parts, pages and seeks.")
@options.name
@options.as_json
def command(
    file: Path,
    text: tuple[str, ...],
    strict: bool,
    typos: int | None,
    explain: bool,
    name: str | None,
    as_json: bool,
    **choices: Any,
) -> int:
    """Find documents, despite typos.

    Any word of TEXT may match; "a phrase", +word and -word are honoured. Put `--` before a TEXT
    that starts with a dash.
    """
    query = " ".join(text)
    tolerance: dict[str, Any] = {} if typos is None else {"typos": typos}
    with databases.open_existing(file) as db, naming_the_command(file, name, "--layout"):
        name = databases.name_to_read(db, file, "collection", name)
        with db.read() as txn:
            collection = txn.collection(name)
            find = collection.query if strict else collection.search
            with db.measure() as io:
                start = time.perf_counter()
                hits = find(query, **tolerance, **choices)
                cost = {"milliseconds": (time.perf_counter() - start) * 1e3}
            for hit in hits:
                (_write_hit_as_json if as_json else _write_hit)(collection, hit, explain)
            if explain:
                cost |= {"pages": io.pages, "seeks": io.seeks, "bytes": io.bytes}
                _write_explanation(collection.expand(query, strict=strict, **tolerance), cost, as_json)
            if not hits:
                terminal.tell("No more documents match." if choices["offset"] else "No document matches.")
            if not strict and (meant := collection.did_you_mean(query)):
                terminal.tell(f"Did you mean: {meant}")
            if not strict and (syntax := _STRICT_SYNTAX.search(re.sub('"[^"]*"', '""', query))):
                terminal.tell(
                    f"{terminal.quote(syntax[0])} was read as plain text; --strict makes it an operator."
                )
    return SUCCESS if hits else NOTHING_FOUND


def _write_hit(collection: "nearkey.Collection", hit: "nearkey.Hit", explain: bool) -> None:
    terminal.write_line(f"{terminal.styled(hit.id, 'bold')}  {terminal.styled(f'{hit.score:.3f}', 'dim')}")
    terminal.write_line(
        f"    {collection.snippet(hit, marks=terminal.marks('notice'), escape=terminal.escape)}"
    )
    for part in collection.explain(hit) if explain else ():
        term = part.term if part.term == part.word else f"{part.term} (for {part.word})"
        line = f"{part.score:8.3f}  {term}, {terminal.counted(part.frequency, 'time')} in {part.field}"
        terminal.write_line(f"  {terminal.styled(line, 'dim')}")


def _write_hit_as_json(collection: "nearkey.Collection", hit: "nearkey.Hit", explain: bool) -> None:
    snippet = collection.snippet(hit, marks=("", ""))
    record = {"id": hit.id, "score": hit.score, "snippet": snippet, "highlights": collection.highlights(hit)}
    if explain:
        record["contributions"] = [part._asdict() for part in collection.explain(hit)]
    terminal.write_json(record)


def _write_explanation(expansions: "list[nearkey.Expansion]", cost: dict[str, float], as_json: bool) -> None:
    if as_json:
        terminal.write_json({"terms": [expansion._asdict() for expansion in expansions], **cost})
        return
    terminal.write_line("\nExpanded terms:")
    for word in dict.fromkeys(expansion.word for expansion in expansions):
        terms = [
            f"{term} ({terminal.counted(distance, 'edit')}, {terminal.counted(documents, 'document')})"
            for source, term, distance, documents in expansions
            if source == word
        ]
        more = [f"and {len(terms) - _MOST_TERMS_SHOWN:,} more"] if len(terms) > _MOST_TERMS_SHOWN else []
        terminal.write_line(terminal.escape(f"    {word}: {', '.join(terms[:_MOST_TERMS_SHOWN] + more)}"))
    terminal.write_line(
        f"Read {cost['pages']:,} pages ({cost['bytes']:,} bytes) with {cost['seeks']:,} seeks, "
        f"in {cost['milliseconds']:.2f} ms."
    )
