"""Publishes `heatprice.duckdb`. It is built aside and swapped in, so no connection blocks that."""

import json
from contextlib import suppress
from datetime import date

from heatprice.core.progress import Progress, silently
from heatprice.jobs.pricing import refresh_readiness
from heatprice.ledger.contents import signature
from heatprice.ledger.state import State
from heatprice.warehouse.manifest import (
    Manifest,
    Proof,
    checksum_of,
    current_manifest,
    identity_of,
    log_of,
    manifest_path,
    read_manifest,
)
from indexfeed.core.errors import PipelineError
from indexfeed.core.files import replace_file, replacing, writing_to
from indexfeed.store.locking import locked


def refresh_database(state: State, progress: Progress = silently) -> list[str] | None:
    """Brings the database up to date, without holding up the store's writers.

    Returns the tariffs whose rows were replaced, or None if the file was left as it is.
    """
    state, workspace = state.refreshed(), state.workspace
    refresh_readiness(state, progress)
    if current_manifest(workspace.home, state.today):
        return None
    from heatprice.warehouse.building import build_database, keys_of

    database, replaced = workspace.database, None
    with locked(workspace.cache / "database.lock"), writing_to(database):
        state = state.refreshed()  # or an older picture could replace a newer one
        old, keys = read_manifest(workspace.home), keys_of(state)
        if old and old.keys == keys and old.describes(database):
            written, own_views = keys, old.own_views
        else:
            progress(f"Writing {database}")
            with replacing(database, name=database.name) as aside:
                replaced, written, own_views = build_database(state, keys, aside)
                # A log left by a connection to the old file would be replayed into the new one.
                log_of(database).unlink(missing_ok=True)
        proof = _proof(state) if written == keys else None
        file = identity_of(database), checksum_of(database)
        manifest = Manifest(*file, written, own_views, proof, state.snapshot.last)
        replace_file(manifest_path(workspace.home), json.dumps(manifest).encode(), durable=False)
    return replaced


def _proof(state: State) -> Proof | None:
    """Returns what lets `sql` answer from the file; None if the State is already behind."""
    workspace = state.workspace
    with suppress(OSError, PipelineError):
        signed = signature(workspace.home)  # first, so that a later change cannot slip in
        if state.as_of or state.refreshed() is not state or not workspace.is_as_read():
            return None
        outlines = list(filter(None, map(state.outline, workspace.tariffs.files)))
        first = max((outline.since for outline in outlines if outline.since), default=date.min)
        end = min((outline.due for outline in outlines if outline.due), default=date.max)
        return Proof(signed, str(first), str(end), workspace.made_up)
    return None
