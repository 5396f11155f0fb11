"""Carries a tariff's runs, approvals and documents over to a new id, by a new record."""

from heatprice.jobs.approval.deciding import Decision
from heatprice.ledger.run_rows import NewRows, commit_rows
from heatprice.ledger.run_tables import RENAMINGS
from heatprice.ledger.state import State
from heatprice.tariffs.tariff_folder import TARIFF_ID
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import writing_to


def rename(state: State, name: str, new: str, decision: Decision) -> str:
    """Renames a tariff, and its files unless the user has. Returns the former id."""
    by, account = decision.by, decision.account
    if not TARIFF_ID.fullmatch(new) or new.lower().endswith(".toml"):
        raise InputError(f"{quoted(new)}: give an id of letters, digits and ._- without .toml.")
    with state.writing() as (state, writer):
        former, present = state.stored(name), state.records.of(new)
        old, tariffs = former.tariff, state.workspace.tariffs
        if (old in tariffs.files) == (new in tariffs.files):
            cause = "both have files" if old in tariffs.files else "neither has a file"
            raise InputError(f"{old} and {new}: {cause} in {tariffs.path}. Exactly one must.")
        if both := sorted(former.approved.keys() & present.approved.keys()):
            raise InputError(f"{old} and {new} both have approved prices from {both[0]}.")
        was_anothers = state.records.successors.get(new, old) != old
        if was_anothers or (old in tariffs.files and present.current):
            raise InputError(f"{new}: is or was the id of another tariff. Choose another.")
        # The files first: if this is cut short, the same command finishes it.
        _move_files(state, old, new)
        rows = NewRows(state.records)
        for day, run_id in present.newest.items():
            if day in former.current and not present.approval_of(run_id):
                rows.discard(new, day, f"the runs of {old} are carried over", account=account)
        row = {"former_id": old, "tariff": new, "renamed_by": by, "renamed_at": writer.now}
        commit_rows(writer, [rows.take()], {RENAMINGS: [row | {"account": account}]})
    return old


def _move_files(state: State, old: str, new: str) -> None:
    home, tariffs = state.workspace.home, state.workspace.tariffs
    paths = {tariffs.path / each.partition("/")[0] for each in tariffs.files.get(old, ())}
    targets = {path: path.with_name(new + path.name.removeprefix(old)) for path in paths}
    for path in (home / "contracts").glob("*"):  # its name may be in any case
        if path.name.casefold() == f"{old}.csv".casefold():
            targets[path] = path.with_name(f"{new}.csv")
    for path, target in targets.items():
        if path.exists() and (not target.exists() or target.samefile(path)):
            with writing_to(path):
                path.rename(target)
