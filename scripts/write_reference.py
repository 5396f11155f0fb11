"""Writes docs/reference/ from the commands, the settings, the tariff schema and the views."""

import ast
import inspect
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, get_args, get_origin

from typer import Context
from typer.main import get_command

from heatprice.cli.app import JOBS, app
from heatprice.settings import Settings
from heatprice.settings.per_tariff import PerTariff
from heatprice.warehouse import built_in
from heatprice.warehouse.connection import connect
from indexfeed.tables.toml_files import Section

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
COMMON_FROM = 3
"""An option or a column that this many share, with the same words, is described once."""

Row = tuple[str, ...]


def table(header: Row, rows: Iterable[Row]) -> str:
    """Returns a Markdown table. Raises ValueError for a row whose last cell describes nothing."""
    lines = [f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
    for row in rows:
        if not row[-1]:
            raise ValueError(f"{row[0]} has no description. Give it one where it is defined.")
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |")
    return "\n".join(lines)


def code(words: Iterable[str], between: str = ", ") -> str:
    return between.join(f"`{word}`" for word in words)


def common_rows(tables: Iterable[Sequence[Row]]) -> list[Row]:
    """Returns the rows that many tables share, and of one name only the most frequent."""
    counts = Counter(row for rows in tables for row in rows)
    by_name = {row[0]: row for row, count in reversed(counts.most_common()) if count >= COMMON_FROM}
    return sorted(by_name.values())


def own_rows(header: Row, rows: Sequence[Row], common: Sequence[Row], link: str) -> Iterator[str]:
    """Yields a table of the rows that are not common, and the names of the others."""
    if own := [row for row in rows if row not in common]:
        yield table(header, own)
    if shared := [row[0] for row in rows if row in common]:
        yield f"{link}: {', '.join(shared)}."


def toml(value: object) -> str:
    """Returns a value as a TOML file spells it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml, value))}]"
    is_fraction = "/" in str(value)
    return (
        json.dumps(value, default=str)
        if isinstance(value, str | bool) or is_fraction
        else str(value)
    )


def with_choices(text: str, choices: Sequence[object]) -> str:
    return f"{text} One of {code(map(toml, choices))}." if text and choices else text


def option_row(command: Any, option: Any) -> Row:
    name = f"{option.metavar}" if option.required else f"[{option.metavar}]"
    name += "..." * (option.nargs < 0)
    if option.param_type_name == "option":
        name = option.get_help_record(Context(command))[0].replace("<", "").replace(">", "")
    text = option.help or ""
    if text and option.required and option.param_type_name == "option":
        text += " Required."
    elif text and option.default:
        text += f" Default: {option.default}."
    return f"`{name}`", text


def help_text(command: Any) -> Iterator[str]:
    """Yields the paragraphs of a command's help, with its examples as code."""
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):
            lines = (line.strip() for line in paragraph.splitlines() if line.startswith("  "))
            yield "\n".join(["```sh", *(re.sub(r"(  +)", r"\1# ", each) for each in lines), "```"])
        else:
            yield paragraph


def commands_page() -> Iterator[str]:
    root: Any = get_command(app)
    commands = {}
    for name in (name for names in JOBS.values() for name in names):
        inner = getattr(root.commands[name], "commands", {"": root.commands[name]})
        commands[name] = {f"{name} {word}".strip(): each for word, each in inner.items()}
    rows = {
        name: [option_row(command, option) for option in command.params]
        for group in commands.values()
        for name, command in group.items()
    }
    common = [row for row in common_rows(rows.values()) if not row[-1].endswith("Required.")]
    header = "Argument or option", "Meaning"
    yield "# Commands"
    links = {
        job: ", ".join(f"[{n}](#{n.replace(' ', '-')})" for name in names for n in commands[name])
        for job, names in JOBS.items()
    }
    yield table(("Job", "Commands"), links.items())
    yield from (root.epilog, "## Common options", table(header, common))
    for job, names in JOBS.items():
        yield f"## {job}"
        for name, command in (each for group in names for each in commands[group].items()):
            yield from (f"### {name}", *help_text(command))
            yield from own_rows(header, rows[name], common, "[Common](#common-options)")


def descriptions(model: type[Section]) -> dict[str, str]:
    """Returns the docstring that follows each of a model's keys in the source."""
    found = {}
    for base in reversed(model.__mro__):
        if issubclass(base, Section) and "[" not in base.__name__:
            definition: Any = ast.parse(inspect.getsource(base)).body[0]
            for key, text in pairwise(definition.body):
                if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                    found[ast.unparse(key.target)] = ast.literal_eval(text.value)
    return found


def setting_tables(path: str, model: type[Section]) -> Iterator[str]:
    """Yields the table of one section of heatprice.toml, and then those within it."""
    texts, rows, inner = descriptions(model), [], dict[str, type[Section]]()
    per_tariff: list[str] = []
    for key, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        section = next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)
        name = f"{path}.{key}".lstrip(".")
        default = field.default
        if field.validate_default:  # the registry of sources gives its keys
            default = getattr(model(), key)
        if section and key == "tariffs" and issubclass(model, PerTariff):
            per_tariff = list(section.model_fields)
        elif section and isinstance(default, dict):
            own = {f"{name}.{source}": type(each) for source, each in default.items()}
            inner |= own or {f"{name}.NAME": section}
        elif section:
            inner[f"[{name}]" if default == () else name] = section
        elif default and isinstance(default, dict):
            rows.append((f"`{key}`", "", texts.get(key, "")))
            rows += [(f"`{key}.{k}`", f"`{toml(v)}`", f"For `{k}`.") for k, v in default.items()]
        else:
            literals = (kind for kind in kinds if get_origin(kind) is Literal)
            text = with_choices(texts.get(key, ""), get_args(next(literals, None)))
            shown = "" if default in (None, "", (), {}) else f"`{toml(default)}`"
            rows.append((f"`{key}`", "required" if field.is_required() else shown, text))
    if rows:
        yield f"## `[{path}]`" if path else "## At the top"
        yield table(("Key", "Default", "Meaning"), rows)
    if per_tariff:
        keys = "each key" if len(per_tariff) == len(rows) else code(per_tariff)
        yield f"`[{path}.tariffs.ID]` can give one tariff its own setting for {keys}."
    for name, section in inner.items():
        yield from setting_tables(name, section)


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield "These are the keys of `heatprice.toml` in the workspace. None is a secret."
    yield from setting_tables("", Settings)


def tariff_keys_page() -> Iterator[str]:
    schema = json.loads(files("heatprice.tariffs").joinpath("schema.json").read_text("utf-8"))
    places: dict[str, list[str]] = {}

    def visit(path: str, definition: Any) -> None:
        for key, entry in definition["properties"].items():
            place = f"{path}.{key}".lstrip(".") + ".NAME" * ("additionalProperties" in entry)
            for name in re.findall(r"#/definitions/([A-Z]\w+)", json.dumps(entry)):
                heading = f"[[{place}]]" if '"items"' in json.dumps(entry) else f"[{place}]"
                places.setdefault(name, []).append(heading)
                visit(place, schema["definitions"][name])

    def keys(definition: Any) -> Iterator[Row]:
        for key, entry in definition["properties"].items():
            default = f"`{toml(entry['default'])}`" if "default" in entry else ""
            is_required = key in definition.get("required", ())
            text = with_choices(entry.get("description", ""), entry.get("enum", ()))
            yield f"`{key}`", "required" if is_required else default, text

    visit("", schema)
    header = "Key", "Default", "Meaning"
    yield "# Tariff keys"
    yield "These are the keys of `tariffs/ID.toml`. `heatprice new ID` writes a file to start from."
    yield from ("## At the top", table(header, keys(schema)))
    for name, headings in places.items():
        yield from (f"## {code(headings)}", table(header, keys(schema["definitions"][name])))


def views_page() -> Iterator[str]:
    with TemporaryDirectory() as folder, connect(Path(folder) / "empty.duckdb") as connection:
        built_in.create_tables(connection)
        built_in.create_macros(connection, "")
        about = dict(
            connection.sql(
                "SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = 'main'"
                " UNION SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"
            ).fetchall()
        )
        columns = connection.sql(
            "SELECT table_name, '`' || column_name || '`', data_type, comment FROM duckdb_columns()"
            " WHERE schema_name = 'main' AND NOT internal ORDER BY column_index"
        ).fetchall()
        macros = connection.sql(
            "SELECT '`' || function_name || '(' || parameters[1] || ')`', comment"
            " FROM duckdb_functions() WHERE function_type = 'table_macro' AND NOT internal"
            " ORDER BY ALL"
        ).fetchall()
    rows = {name: [row[1:] for row in columns if row[0] == name] for name in built_in.view_names()}
    common, header = common_rows(rows.values()), ("Column", "Type", "Meaning")
    yield "# Views"
    yield 'Query these in `heatprice.duckdb`, or with `heatprice sql "FROM prices"`.'
    yield table(("View", "Holds"), [*((f"[{n}](#{n})", about[n]) for n in rows), *macros])
    yield from ("## Common columns", table(header, common))
    for name in rows:
        yield f"## {name}"
        yield from own_rows(header, rows[name], common, "[Common](#common-columns)")


def pages() -> dict[Path, str]:
    """Returns the text of each page, by its file."""
    notice = "<!-- `make docs` writes this page from the code. Edit the descriptions there. -->"
    parts = {
        "commands.md": commands_page(),
        "settings.md": settings_page(),
        "tariff-keys.md": tariff_keys_page(),
        "views.md": views_page(),
    }
    return {FOLDER / name: "\n\n".join([*page, notice]) + "\n" for name, page in parts.items()}


if __name__ == "__main__":
    for file, content in pages().items():
        file.write_text(content, encoding="utf-8")
