"""Turns a source's Connection into the variables that the command line reads."""

import os
from contextlib import suppress
from urllib.parse import urlsplit

from airflow.sdk import BaseHook, Connection
from airflow.sdk.exceptions import AirflowNotFoundException

from heatprice.settings.sources import LOGIN_ENDINGS, SOURCES
from heatprice_airflow.provider import connection_name, extra_name

# Airflow lists a Connection type only with a hook class of that type.
for _name in map(connection_name, SOURCES):
    _facts = {"conn_type": _name, "default_conn_name": _name, "hook_name": _name}
    globals()[_name] = type(_name, (BaseHook,), _facts | {"conn_name_attr": "conn_id"})


def variables_of(source: str) -> dict[str, str]:
    """Returns the worker's `HEATPRICE_*` variables, overridden by the source's Connections.

    Those are `heatprice_SOURCE`, and `heatprice_SOURCE_LOGIN` for a series' own login.
    """
    from heatprice_airflow.tasks import workspace  # Airflow imports this module while it starts

    variables = {name: value for name, value in os.environ.items() if name.startswith("HEATPRICE_")}
    for login in ("", *SOURCES[source].logins(workspace().catalogue)):
        with suppress(AirflowNotFoundException):
            name = connection_name(f"{source}_{login}" if login else source)
            variables |= variables_in(Connection.get(name), source, login)
    return variables


def variables_in(connection: Connection, source: str, own_login: str = "") -> dict[str, str]:
    """Returns the variables that one Connection stands for."""
    given = {}
    if connection.password:  # without a login it is a token
        login = connection.login or ""
        given["USERNAME"] = login
        given["PASSWORD"] = connection.password if login else ""
        given["TOKEN"] = "" if login else connection.password
    if host := connection.host:
        scheme = "" if "://" in host else f"{connection.schema or 'https'}://"
        address = urlsplit(scheme + host)
        port = f":{connection.port}" if connection.port else ""
        given["URL"] = address._replace(netloc=address.netloc + port).geturl()
    record = SOURCES[source]
    if own_login:
        own = (name for name in LOGIN_ENDINGS if name in given)
        return {record.variable(f"{own_login.upper()}_{name}"): given[name] for name in own}
    for ending in record.variables:
        if secret := connection.extra_dejson.get(extra_name(ending)):
            given[ending] = str(secret)
    return {record.variable(name): given[name] for name in record.variables if name in given}
