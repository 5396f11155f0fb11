"""`heatprice.open` and the Workspace that it gives."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from heatprice.api import arguments
from heatprice.api.arguments import Day, PathName, Texts, optional_day, optional_year, texts
from heatprice.api.reader import WorkspaceReader
from heatprice.api.results import PriceRun, Summary, stored_run
from heatprice.core.progress import silently
from heatprice.jobs import pricing
from heatprice.jobs.approval import deciding
from heatprice.jobs.approval.deciding import Decision
from heatprice.jobs.update import Outcome, publish, publish_values, strays, update
from heatprice.ledger.contents import default_home
from heatprice.ledger.due import Scope
from heatprice.ledger.review import Review
from indexfeed.core.errors import InputError, PipelineError, check_text
from indexfeed.tables.numbers import DecimalMark

if TYPE_CHECKING:
    from heatprice.api.converting import Rebasing


def open(  # noqa: A001
    home: PathName | None = None, *, progress: Callable[[str], None] | None = None
) -> "Workspace":
    """Opens the workspace in `home`; by default in `$HEATPRICE_HOME`, else in `./data` or `.`.

    `progress` is told what is about to be done. Raises InputError for another kind of folder.
    """
    return Workspace(
        Path(home or os.environ.get("HEATPRICE_HOME") or default_home()), progress or silently
    )


class Workspace(WorkspaceReader):
    """A workspace, as `open` gives it. It holds no lock or data: each call reads the folder anew.

    With `check`, a job does all that it can and then raises the first of its errors.
    """

    def import_files(
        self,
        paths: PathName | Iterable[PathName],
        *,
        series: str | None = None,
        column: str | None = None,
        base_year: int | None = None,
        source: str | None = None,
        decimal: DecimalMark | None = None,
        valid_from: Day | None = None,
        until: Day | None = None,
        by: str | None = None,
        dry_run: bool = False,
        check: bool = True,
    ) -> Summary:
        """Validates and stores the index values of files or folders, as `heatprice import` does."""
        from heatprice.jobs.intake.importing import import_files
        from indexfeed.sources.reading import ReadOptions

        check_text([source, by], "source or by")
        state = self._state()
        if series:
            state.workspace.catalogue.id_of(series, "--series")
        elif column:
            raise InputError("--column needs --series, which says what the column holds.")
        days = optional_day(valid_from, "valid_from"), optional_day(until, "until")
        year = optional_year(base_year, "base_year")
        options = ReadOptions(series, year, source, arguments.decimal_mark(decimal), *days, column)
        given = [paths] if isinstance(paths, str | os.PathLike) else paths
        files = [Path(path).expanduser() for path in given]
        results = import_files(
            state.workspace, files, options, state.now, self._progress, sender=by, dry_run=dry_run
        )
        return _summary(publish_values(state, list(results), self._progress), check)

    def update(self, *, check: bool = True) -> Summary:
        """Fetches the enabled sources, imports the inbox, runs every due price, and publishes."""
        return _summary(update(self._state(), os.environ, self._progress), check)

    def run(
        self,
        tariffs: Texts = (),
        on: Day | None = None,
        *,
        until: Day | None = None,
        as_of: datetime | Day | None = None,
        carry_forward: bool = False,
        reason: str | None = None,
        check: bool = True,
    ) -> Summary:
        """Computes and stores prices from the stored values. A run that waits is no error."""
        check_text(names := texts(tariffs), "tariffs")
        check_text(reason, "reason")
        if on and until:
            raise InputError("Give --on or --until, not both.")
        if reason is not None and not (reason.strip() and on and names):
            raise InputError("--reason needs a text, a tariff and --on DATE.")
        days = optional_day(on, "on"), optional_day(until, "until")
        state = self._state(arguments.moment(as_of, "as_of") if as_of else None)
        done = pricing.price(state, names, Scope(*days, carry_forward, reason), self._progress)
        outcome = Outcome(pricing=done)
        if done.after is not done.state:
            publish(done.after, outcome, self._progress)
        return _summary(outcome, check)

    def status(self, tariffs: Texts = ()) -> Summary:
        """Returns where each run up to the next adjustment stands, and errors. Writes nothing."""
        state = self._state()
        seen = pricing.look(state, names := texts(tariffs), self._progress)
        outcome = Outcome(pricing=seen, remarks=[] if names else strays(state))
        if state.workspace.settings.exports:
            from heatprice.jobs.publishing.exports import export_statuses

            outcome.exports = export_statuses(state, seen.tariffs if names else ())
        return Summary(outcome)

    def approve(
        self,
        tariff: str,
        on: Day,
        *,
        by: str,
        why: str | None = None,
        accept_flags: bool = False,
        accept_doubts: Texts = (),
        run_id: str | None = None,
        tell_customers: str | None = None,
        check: bool = True,
    ) -> PriceRun:
        """Freezes the newest run of that date; with `run_id`, only if that still is the newest.

        Each doubt must be named in `accept_doubts`, with the reason in `why`. Where more people
        must approve, the run that it returns is still a draft. Customers never read `why`; the
        reason that the documents give for a correction is `tell_customers`.
        """
        state, day, doubts = self._state(), arguments.day(on, "on"), texts(accept_doubts)
        decision = Decision(
            by, why, accept_flags=accept_flags, accept_doubts=doubts, customer_reason=tell_customers
        )
        deciding.check_doubt_names(state, [(tariff, day)], doubts)
        return self._published(deciding.approve(state, tariff, day, decision, run_id).after, check)

    def reject(
        self,
        tariff: str,
        on: Day,
        *,
        by: str,
        why: str,
        run_id: str | None = None,
        check: bool = True,
    ) -> PriceRun:
        """Records an objection to the newest draft, or to `run_id`. Its approvals so far lapse."""
        day, decision = arguments.day(on, "on"), Decision(by, why).require_reason()
        return self._published(deciding.reject(self._state(), tariff, day, decision, run_id), check)

    def reissue(
        self,
        tariff: str,
        on: Day,
        *,
        by: str,
        why: str,
        tell_customers: str | None = None,
        check: bool = True,
    ) -> int:
        """Issues an approved run's documents anew, with today's letterhead, words and sources.

        It needs as many people as the prices did, and returns how many more must call it.
        """
        from heatprice.jobs.approval.reissuing import reissue

        state, day = self._state(), arguments.day(on, "on")
        missing = reissue(state, tariff, day, Decision(by, why, customer_reason=tell_customers))
        records = state.stored(tariff)
        self._published(Review(state, records.tariff, records.current[day]), check)
        return missing

    def rebase(
        self,
        tariff: str,
        on: Day | None = None,
        *,
        index: str | None = None,
        series: str | None = None,
        draft: PathName | None = None,
        base_months: str | None = None,
        way: str | None = None,
        write: bool = False,
    ) -> "Rebasing":
        """Shows the ways to convert a clause, and with `write` adds the version of one."""
        from heatprice.api.converting import read_request, rebase

        request = read_request(on, index, series, draft, base_months)
        return rebase(self._state(), tariff, request, way, write=write)

    def _published(self, decided: Review, check: bool) -> PriceRun:
        """Publishes a decision, and returns its run with the errors of publishing."""
        state, tariff = decided.state, decided.tariff
        errors = publish(state, Outcome(), self._progress, documents_of=[tariff]).errors
        errors = [type(e)(f"The decision is stored, and stands. But {e}") for e in errors]
        _raise_first(errors, check)
        return replace(stored_run(state, tariff, decided.run_id), errors=errors)


def _summary(outcome: Outcome, check: bool) -> Summary:
    _raise_first(outcome.errors, check)
    return Summary(outcome)


def _raise_first(errors: list[PipelineError], check: bool) -> None:
    if check and errors:
        for other in errors[1:]:
            errors[0].add_note(f"Also: {other}")
        raise errors[0]
