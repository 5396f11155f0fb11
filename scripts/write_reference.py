"""Writes docs/reference/ from the commands, the settings, the tariff schema and the views."""

import ast
import inspect
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import chain, groupby, pairwise
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, get_args, get_origin

from typer import Context
from typer.main import get_command

from heatprice.cli.app import JOBS, app
from heatprice.documents.exports.layout import ExportLayout, LayoutColumn
from heatprice.settings import Settings
from heatprice.settings.per_tariff import PerTariff
from heatprice.warehouse import built_in
from heatprice.warehouse.building import build_empty
from heatprice.warehouse.connection import connect
from indexfeed.catalogue import Series
from indexfeed.tables.toml_files import Section

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
COMMON_FROM = 3
"""An option or a column that this many share, with the same words, is described once."""
OBVIOUS = re.compile(r"`\w+_at` When [^;,]*|`\w+_by` Who [^;,]*|`\w+` (The|Their) \w+")
"""A column whose description only restates its name, such as `approved_by`."""

Row = tuple[str, ...]


def described(rows: Iterable[Row]) -> list[Row]:
    """Returns the rows. Raises ValueError for one whose last cell describes nothing."""
    rows = list(rows)
    for name, *_, text in rows:
        if not text:
            raise ValueError(f"{name} has no description. Give it one where it is defined.")
    return rows


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *described(rows))]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def listing(rows: Iterable[Row]) -> str:
    """Returns a list of names, each with any default and its description."""
    return "\n".join(f"- {name}: {text}" for name, text in described(rows))


def key_name(key: str, default: str, *, is_required: bool) -> str:
    if is_required:
        return f"`{key}` (required)"
    return f"`{key}` (default `{default}`)" if default else f"`{key}`"


def code(words: Iterable[str], between: str = ", ") -> str:
    return between.join(f"`{word}`" for word in words)


def common_rows(tables: Iterable[Sequence[Row]]) -> list[Row]:
    """Returns the rows that many tables share, and of one name only the most frequent."""
    counts = Counter(row for rows in tables for row in rows)
    by_name = {row[0]: row for row, count in reversed(counts.most_common()) if count >= COMMON_FROM}
    return sorted(by_name.values())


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
    """Yields the paragraphs of a command's help. Its examples are left to the guides."""
    paragraphs = inspect.cleandoc(command.help).split("\n\n")
    return (each for each in paragraphs if not each.startswith("\b"))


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
    yield from ("# Commands", root.epilog, "## Common options", listing(common))
    homeless = [name for name in rows if all(row[0] != "`--home DIR`" for row in rows[name])]
    yield f"Every command but {code(homeless)} takes `--home`."
    for job, names in JOBS.items():
        yield f"## {job}"
        for name, command in (each for group in names for each in commands[group].items()):
            shared = [row[0].strip("`") for row in rows[name] if row in common]
            arguments = [each for each in shared if not each.startswith("-")]
            options = [each.split()[0] for each in shared if each not in (*arguments, "--home DIR")]
            yield from (f"### {name}", *help_text(command))
            yield listing(row for row in rows[name] if row not in common)
            if arguments or options:
                yield f"[Common](#common-options): {code([*arguments, *options])}."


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


def sections(path: str, model: type[Section]) -> Iterator[tuple[str, str]]:
    """Yields the path and the keys of one section of heatprice.toml, and then those within it."""
    texts, rows, inner = descriptions(model), [], dict[str, type[Section]]()
    per_tariff: list[str] = []
    for key, field in model.model_fields.items():
        if field.init is False:  # other keys imply it
            continue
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
            inner |= own or {f"{name}.{'NAME' if str in kinds else 'YEAR'}": section}
        elif section:
            inner[f"[{name}]" if default == () else name] = section
        elif default and isinstance(default, dict):
            defaults = code(f"{key}.{k} = {toml(v)}" for k, v in default.items())
            rows.append((f"`{key}`", texts.get(key, "") and f"{texts[key]} Defaults: {defaults}."))
        else:
            literals = (kind for kind in kinds if get_origin(kind) is Literal)
            text = with_choices(texts.get(key, ""), get_args(next(literals, None)))
            shown = "" if default in (None, "", (), {}) else toml(default)
            rows.append((key_name(key, shown, is_required=field.is_required()), text))
    text = listing(rows)
    if per_tariff:
        keys = "each key" if len(per_tariff) == len(rows) else code(per_tariff)
        text += f"\n\n`[{path}.tariffs.ID]` can give one tariff its own setting for {keys}."
    if rows:
        yield path, text
    for name, section in inner.items():
        yield from sections(name, section)


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield "These are the keys of `heatprice.toml`. None is a secret."
    for text, alike in groupby(sections("", Settings), key=itemgetter(1)):
        paths = [f"[{path}]" for path, _ in alike if path]
        yield from (f"## {code(paths) or 'At the top'}", text)


def series_keys() -> Iterator[str]:
    yield "## `series.toml`"
    yield (
        "Each [series](../guides/get-index-values.md#your-own-series) has these keys, below"
        ' `["ID"]`. A built-in one needs only those that change.'
    )
    for path, text in sections('"ID"', Series):
        yield from (f"### `[{path}]`" if "." in path else "", text)


def layout_keys() -> Iterator[str]:
    yield "## `layouts/NAME.toml`"
    yield "A [layout](../guides/hand-over.md#your-own-layout) is a separate file, with these keys."
    yield from (text for _, text in sections("", ExportLayout))
    yield "Each of its `columns` has a `name`, and either a `field` or a `value`:"
    yield from (text for _, text in sections("", LayoutColumn))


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
            default = toml(entry["default"]) if "default" in entry else ""
            is_required = key in definition.get("required", ())
            text = with_choices(entry.get("description", ""), entry.get("enum", ()))
            yield key_name(key, default, is_required=is_required), text

    visit("", schema)
    yield "# Tariff keys"
    yield "These are the keys of `tariffs/ID.toml`."
    yield from ("## At the top", listing(keys(schema)))
    records = []
    for name, headings in places.items():
        definition = schema["definitions"][name]
        if "_conversion" in headings[0]:
            records.append((code(headings), f"{code(definition['properties'])}."))
        else:
            yield from (f"## {code(headings)}", listing(keys(definition)))
    yield "## Records of conversions"
    yield "Do not edit these. The schema beside a tariff's file describes their keys."
    yield listing(records)


def views_page() -> Iterator[str]:
    with TemporaryDirectory() as folder, connect(build_empty(Path(folder))) as connection:
        about = dict(
            connection.sql(
                "SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = 'main'"
                " UNION SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"
            ).fetchall()
        )
        columns = connection.sql(
            "SELECT table_name, '`' || column_name || '`', comment FROM duckdb_columns()"
            " WHERE schema_name = 'main' AND NOT internal ORDER BY column_index"
        ).fetchall()
        macros = connection.sql(
            "SELECT '`' || function_name || '(' || parameters[1] || ')`', comment"
            " FROM duckdb_functions() WHERE function_type = 'table_macro' AND NOT internal"
            " ORDER BY ALL"
        ).fetchall()
    rows = {name: [row[1:] for row in columns if row[0] == name] for name in built_in.view_names()}
    common = common_rows(rows.values())
    yield "# Views"
    yield 'Query these as in `heatprice sql "FROM prices"`. `DESCRIBE prices` gives the types.'
    yield table(("View", "Holds"), [*((f"[{n}](#{n})", about[n]) for n in rows), *macros])
    yield "## Common columns"
    yield 'Below, each view names these after "Also", beside those that explain themselves.'
    yield listing(common)
    for name in rows:
        named = [r for r in described(rows[name]) if r in common or OBVIOUS.fullmatch(" ".join(r))]
        yield f"## {name}"
        yield listing(row for row in rows[name] if row not in named)
        yield f"Also: {', '.join(row[0] for row in named)}."


def pages() -> dict[Path, str]:
    """Returns the text of each page, by its file."""
    notice = "<!-- `make docs` writes this page from the code. Edit the descriptions there. -->"
    parts = {
        "commands.md": commands_page(),
        "settings.md": chain(settings_page(), series_keys(), layout_keys()),
        "tariff-keys.md": tariff_keys_page(),
        "views.md": views_page(),
    }
    return {
        FOLDER / name: "\n\n".join([*filter(None, page), notice]) + "\n"
        for name, page in parts.items()
    }


if __name__ == "__main__":
    for file, content in pages().items():
        file.write_text(content, encoding="utf-8")
