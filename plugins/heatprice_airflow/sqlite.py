"""Sessions for an Airflow on SQLite, in which every writer can wait for the one lock."""

import asyncio
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Delete, Engine, event
from sqlalchemy.orm import Session, sessionmaker


def session_maker(engine: Engine) -> "sessionmaker[Any]":
    """Returns the maker for `[database] sql_alchemy_session_maker`, with Airflow's own options."""
    event.listen(engine, "savepoint", _take_the_lock)
    return sessionmaker(engine, class_=_OffLoopSession, autoflush=False, expire_on_commit=False)


def _take_the_lock(connection: Connection, name: str | None) -> None:
    """Begins a savepoint as a writer, since SQLite lets no reader wait to write."""
    driver: Any = connection.connection.driver_connection
    if not driver.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")


class _OffLoopSession(Session):
    """A session that hands Airflow 3.3's two writes on the API server's event loop to a thread.

    The lock may be held by another request, which needs the loop to commit: the loop would wait
    for itself. Nobody reads the result of either write.
    """

    def commit(self) -> None:
        """Commits, and leaves the audit log's entry for a click to a thread."""
        if loop := _running_loop():
            entries = [row for row in self.new if row.__tablename__ == "log"]
            for entry in entries:
                self.expunge(entry)
            if entries:
                self._write_beside(loop, lambda own: own.add_all(entries))
        super().commit()

    def execute(self, statement: Any, *values: Any, **options: Any) -> Any:
        """Executes a statement, but leaves a login check's sweep of expired tokens to a thread."""
        is_sweep = isinstance(statement, Delete) and statement.table.description == "revoked_token"
        if is_sweep and (loop := _running_loop()):
            return self._write_beside(loop, lambda own: own.execute(statement, *values, **options))
        return super().execute(statement, *values, **options)

    def _write_beside(
        self, loop: asyncio.AbstractEventLoop, write: Callable[[Session], object]
    ) -> None:
        """Writes in a thread. The loop logs a failure, and finishes the write before it ends."""

        def in_a_session_of_its_own() -> None:
            with Session(self.bind) as own, own.begin():
                write(own)

        loop.run_in_executor(None, in_a_session_of_its_own)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
