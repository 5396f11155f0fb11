"""Turns a source's Connection into the variables that the command line reads."""

import os
from urllib.parse import urlsplit

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException

from heatprice.settings.sources import SOURCES


def variables_of(source: str) -> dict[str, str]:
    """The Connection `heatprice_SOURCE` goes before the worker's `HEATPRICE_*` variables."""
    variables = {name: value for name, value in os.environ.items() if name.startswith("HEATPRICE_")}
    try:
        connection = Connection.get(f"heatprice_{source}")
    except AirflowNotFoundException:
        return variables
    return variables | variables_in(connection, source)


def variables_in(connection: Connection, source: str) -> dict[str, str]:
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
    for ending in record.variables:
        # "secret" in its name makes Airflow hide an extra, such as an address that holds a key.
        if secret := connection.extra_dejson.get(f"secret_{ending.lower()}"):
            given[ending] = str(secret)
    return {record.variable(name): given[name] for name in record.variables if name in given}
