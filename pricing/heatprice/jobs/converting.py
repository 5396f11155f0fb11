"""Writes a converted clause as a new version of its tariff."""

from pathlib import Path

from heatprice.analysis.rebasing import ConversionRequest, Preview, Proposal
from heatprice.ledger.state import State
from heatprice.tariffs.starter import SCHEMA_NAME
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.periods import german_time

_NOTE = "# Converted by "


def convert(
    state: State, tariff: str, request: ConversionRequest, way: str | None, by: str
) -> tuple[Preview, Path]:
    """Writes the version of one way, and returns its preview and its file. Raises InputError.

    Its last line says who converted it, and when. A single file moves into the tariff's folder
    unchanged. The tariff is whole after each step.
    """
    with state.writing() as (state, _):  # so that nobody approves a run of that day meanwhile
        found = Preview(state, tariff, request)
        proposal, workspace = _chosen(found, way), state.workspace
        if cause := found.obstacle or proposal.obstacle:
            raise InputError(f"{found.tariff.id}, {found.on}: is not converted: {cause}")
        path, first = workspace.home / found.place, found.tariff.versions[0]
        if path.exists() and found.tariff.versions[-1].clauses.valid_from != found.on:
            raise InputError(f"{found.place}: holds the version of another day. Rename it.")
        if not workspace.is_as_read():
            raise InputError(f"{found.tariff.id}: the files have changed meanwhile. Try again.")
        note = f"{_NOTE}{quoted(by)} on {german_time(state.now)}.\n"
        replace_file(path, (proposal.text + note).encode())
        single, moved = (
            workspace.home / first.place,
            path.with_name(f"{first.clauses.valid_from}.toml"),
        )
        if single.parent == workspace.tariffs.path != path.parent and not moved.exists():
            with writing_to(moved):
                single.rename(moved)
                if (schema := single.with_name(SCHEMA_NAME)).exists():  # its first line names it
                    replace_file(moved.with_name(SCHEMA_NAME), schema.read_bytes())
    return found, path


def as_proposed(text: str) -> str:
    """Returns a written version's text without the note on who converted it."""
    return text.rpartition(_NOTE)[0]


def _chosen(found: Preview, way: str | None) -> Proposal:
    by_way = {each.way: each for each in found.proposals}
    if not by_way:
        raise InputError(
            f"{found.tariff.id}: no index has a new base year to be converted to. For a successor"
            " give --index and --series, and for a new formula --draft."
        )
    if way is None and len(by_way) == 1:
        return found.proposals[0]
    if (name := (way or "").replace("-", " ").casefold()) not in by_way:
        cause = f"{quoted(way)} is no way here." if way else "The contract says which way holds."
        choices = ", ".join(each.replace(" ", "-") for each in by_way)
        raise InputError(f"--way: {cause} Give one of {choices}.")
    return by_way[name]
