"""`[sources]`, and the other tables that have a key for each source of the registry."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from indexfeed.sources.registry import SOURCES
from indexfeed.sources.source import LOGIN_ENDINGS, SourceSettings
from indexfeed.tables.toml_files import Section

__all__ = ["LOGIN_ENDINGS", "SOURCES", "Sources", "with_keys"]


def with_keys(keys: Callable[[], Mapping[str, Any]]) -> BeforeValidator:
    """Reads a table like a Section. `keys` gives the type and the default of each key."""

    @cache
    def section(_sources: tuple[str, ...]) -> type[Section]:
        return create_model("Keys", __base__=Section, **keys())

    return BeforeValidator(lambda table: dict(section(tuple(SOURCES)).model_validate(table)))


Sources = Annotated[
    dict[str, SourceSettings],
    with_keys(lambda: {name: (own.settings, own.settings()) for name, own in SOURCES.items()}),
    Field(validate_default=True),
]
