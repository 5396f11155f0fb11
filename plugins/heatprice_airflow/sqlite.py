"""Sessions for an Airflow on SQLite, in which a backfill waits for the lock like any writer."""

from typing import Any

from sqlalchemy import Connection, Engine, event
from sqlalchemy.orm import sessionmaker


def session_maker(engine: Engine) -> "sessionmaker[Any]":
    """For `[database] sql_alchemy_session_maker`. The sessions' options are Airflow's own."""
    event.listen(engine, "savepoint", _take_the_lock)
    return sessionmaker(engine, autoflush=False, expire_on_commit=False)


def _take_the_lock(connection: Connection, name: str | None) -> None:
    """A savepoint on its own begins as a reader, and SQLite lets no reader wait to write."""
    driver: Any = connection.connection.driver_connection
    if not driver.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
