"""A Markdown file as one document, whose title and front matter are fields."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any, ClassVar

import yaml
from markdown_it import MarkdownIt

from nearkey_tools.readers.records import Record, filled, stored_value
from nearkey_tools.readers.settings import Settings
from nearkey_tools.readers.source import InputFile, Source

_FRONT_MATTER = re.compile(r"\s*(---|\+\+\+)[ \t]*\n(.*?)^(?:\1|\.\.\.)[ \t]*$\n?", re.DOTALL | re.MULTILINE)
_YAML_MAPPING = re.compile(r"(\s*+#.*+\n)*+\s*+([^\n:]{1,100}:(\s|$)|\{|\Z)")
_TITLE_REACH = 1 << 13  # characters from the start
_MAX_FRONT_MATTER = 1 << 18


class _Loader(yaml.SafeLoader):
    """YAML 1.2's types: under PyYAML's 1.1, `no` is false, `12:30` is 750 and `010` is 8."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):  # a few lines of aliases can stand for gigabytes
            raise yaml.MarkedYAMLError(problem="aliases are not read", problem_mark=self.get_mark())
        return super().compose_node(parent, index)


for _tag, _pattern in {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": "-?(0|[1-9][0-9]{0,99})",
    "float": r"-?[0-9]+\.[0-9]+",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)


def read(file: InputFile, settings: Settings) -> Iterator[Record]:
    source = file.source(settings.encoding, settings.skip)
    fields, text = _without_front_matter(source.text(), source)
    if "text" in fields:
        fields["front_text"] = fields.pop("text")
    given = next((fields.pop(name) for name in list(fields) if name.lower() == "title"), None)
    title, text = (str(given), text) if given not in (None, "") else _without_title(text)
    yield Record(None, filled(title=title) | fields | {"text": text.strip()})


def _without_front_matter(text: str, source: Source) -> tuple[dict[str, Any], str]:
    """Three dashes may also be a rule, with prose below it."""
    found = _FRONT_MATTER.match(text, 0, _MAX_FRONT_MATTER)
    if found is None or (found[1] == "---" and not _YAML_MAPPING.match(found[2])):
        return {}, text
    line = source.first_line + text.count("\n", 0, found.start(2))
    try:
        fields = stored_value(yaml.load(found[2], _Loader) if found[1] == "---" else tomllib.loads(found[2]))
    except yaml.MarkedYAMLError as error:
        line += error.problem_mark.line if error.problem_mark else 0
        problem = f"the front matter is not valid YAML ({error.problem}); put quotes around the value"
        raise source.error(line, f"{problem}, or pass `--format text`") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise source.error(
            line, f"the front matter cannot be read ({error}); or pass `--format text`"
        ) from None
    return (fields or {}, text[found.end() :]) if isinstance(fields, dict | None) else ({}, text)


def _without_title(text: str) -> tuple[str, str]:
    """The first heading of the top level, or a lesser one that opens the file; and the rest of the text."""
    tokens = MarkdownIt().parse(text[:_TITLE_REACH])
    for place, token in enumerate(tokens):
        if (
            token.type == "heading_open"
            and token.level == 0
            and token.map
            and (token.tag == "h1" or not place)
        ):
            words = tokens[place + 1].children or []
            title = "".join(each.content for each in words if each.type in ("text", "code_inline"))
            first, stop = token.map
            lines = text.split("\n", stop)
            return title.strip(), "\n".join(lines[:first] + lines[stop:])
    return "", text
