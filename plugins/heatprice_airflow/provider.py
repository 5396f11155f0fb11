"""What Airflow is told of this package: a Connection type, with its form, for each source."""

from typing import Any

from heatprice.settings.sources import LOGIN_ENDINGS, SOURCES

STANDARD_VARIABLES = ("URL", "TOKEN", "USERNAME", "PASSWORD")
"""Those that a Connection's own fields stand for. Each other is an extra."""


def connection_name(source: str) -> str:
    """Both the Connection's id and its type."""
    return f"heatprice_{source}"


def extra_name(variable: str) -> str:
    """With "secret" in its name Airflow hides an extra, such as an address that holds a key."""
    return f"secret_{variable.lower()}"


def provider_info() -> dict[str, Any]:
    return {
        "package-name": "heatprice",
        "name": "heatprice",
        "description": "District-heating prices from official indices",
        "connection-types": list(map(_connection_type, SOURCES)),
    }


def _connection_type(source: str) -> dict[str, Any]:
    variables = SOURCES[source].variables + LOGIN_ENDINGS * bool(SOURCES[source].login_of)
    hidden = ["schema", "port", "extra"] + ["host"] * ("URL" not in variables)
    hidden += ["login"] * ("USERNAME" not in variables)
    hidden += ["password"] * {"TOKEN", "PASSWORD"}.isdisjoint(variables)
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
            "hidden-fields": hidden,
            "relabeling": labels,
            "placeholders": hints,
        },
        "conn-fields": {
            extra_name(each): {"label": each.replace("_", " ").capitalize(), "schema": secret}
            for each in variables
            if each not in STANDARD_VARIABLES
        },
    }
