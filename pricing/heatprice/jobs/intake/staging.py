"""Passes downloads and inbox files between a scheduler's tasks, by reference to the archive."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter

from heatprice.jobs.intake.importing import ingestor_of, take
from heatprice.jobs.intake.inbox import take_from_inbox
from heatprice.jobs.intake.messages import Result
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError
from indexfeed.intake.arrivals import Arrival

Reference = dict[str, Any]
"""An Arrival as plain JSON, with a hash in place of its content."""

_ARRIVAL = TypeAdapter(Arrival)


def stage(
    workspace: WorkspaceFolder, files: Iterable[Arrival | Result], now: datetime
) -> tuple[list[Reference], list[Result]]:
    """Archives the files that can be read. Returns their references, and the others' results."""
    ingestor, references, results = ingestor_of(workspace), list[Reference](), list[Result]()
    for file in files:
        if not isinstance(file, Arrival):
            results.append(file)
            continue
        try:
            ingestor.read(file)
        except InputError:
            results += (take if file.fetch else take_from_inbox)(
                workspace, file, now
            )  # which refuses it
        else:
            facts = _ARRIVAL.dump_python(file, mode="json", exclude={"content"})
            references.append(facts | {"sha256": ingestor.keep(file, now)})
    return references, results


def take_staged(
    workspace: WorkspaceFolder, reference: Reference, now: datetime, *, dry_run: bool = False
) -> list[Result]:
    """Validates a file against the store as it is now, and commits it. It is safe to repeat."""
    content = workspace.archive.load(reference["sha256"])
    file = _ARRIVAL.validate_python(reference | {"content": content})
    return (take if file.fetch else take_from_inbox)(workspace, file, now, dry_run=dry_run)
