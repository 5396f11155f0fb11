"""What Airflow is told of this package: a Connection type, with its form, for each source."""

from typing import Any

from heatprice.settings.sources import LOGIN_ENDINGS, SOURCES

_FIELDS = {"URL": "host", "USERNAME": "login", "PASSWORD": "password", "TOKEN": "password"}
"""The Connection's own field for each variable that has one. Every other variable is an extra."""


def connection_name(source: str) -> str:
    """Returns the id of a source's Connection, which is also its type."""
    return f"heatprice_{source}"


def extra_name(variable: str) -> str:
    """Returns the name of a variable's extra. The word "secret" makes Airflow hide its value."""
    return f"secret_{variable.lower()}"


def provider_info() -> dict[str, Any]:
    return {
        "package-name": "heatprice",
        "name": "heatprice",
        "description": "District-heating prices from official indices",
        "connection-types": list(map(_connection_type, SOURCES)),
    }


def _connection_type(source: str) -> dict[str, Any]:
    variables = SOURCES[source].variables + (LOGIN_ENDINGS if SOURCES[source].login_of else ())
    unused = {*_FIELDS.values()} - {_FIELDS.get(variable) for variable in variables}
    labels = {"host": "Base address", "login": "User name"}
    hints = {"host": "Empty for the source's own"}
    if "TOKEN" in variables:
        labels["password"] = "Token, or the user's password"  # noqa: S105 (a label)
        hints["login"] = "Empty with a token"
    secret = {"type": ["string", "null"], "format": "password"}
    return {
        "connection-type": connection_name(source),
        "hook-class-name": f"heatprice_airflow.logins.{connection_name(source)}",
        "hook-name": f"heatprice: {source.upper()}",
        "ui-field-behaviour": {
            "hidden-fields": ["schema", "port", "extra", *sorted(unused)],
            "relabeling": labels,
            "placeholders": hints,
        },
        "conn-fields": {
            extra_name(name): {"label": name.replace("_", " ").capitalize(), "schema": secret}
            for name in variables
            if name not in _FIELDS
        },
    }
