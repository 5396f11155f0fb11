"""`heatprice.open` and the Workspace that it gives."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from heatprice.api import arguments
from heatprice.api.arguments import (
    Day,
    Number,
    PathName,
    Texts,
    optional_amount,
    optional_day,
    optional_year,
    texts,
)
from heatprice.api.results import Cost, PortfolioCost, PriceRun, Report, Summary, stored_run
from heatprice.core.formats import DocumentFile, Format, read_choice
from heatprice.core.progress import silently
from heatprice.jobs import pricing
from heatprice.jobs.approval import deciding
from heatprice.jobs.approval.deciding import Decision
from heatprice.jobs.update import Outcome, publish, publish_values, strays, update
from heatprice.ledger.contents import default_home
from heatprice.ledger.due import Scope
from heatprice.ledger.review import Review
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.caller import from_python
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.tables.numbers import DecimalMark

if TYPE_CHECKING:
    import pandas as pd

    from heatprice.api.backtesting import BacktestResult
    from heatprice.api.converting import Rebasing
    from heatprice.api.exporting import Export


def open(  # noqa: A001
    home: PathName | None = None, *, progress: Callable[[str], None] | None = None
) -> "Workspace":
    """Opens the workspace in `home`; by default in `$HEATPRICE_HOME`, else in `./data` or `.`.

    `progress` is told what is about to be done. Raises InputError for another kind of folder.
    """
    return Workspace(
        Path(home or os.environ.get("HEATPRICE_HOME") or default_home()), progress or silently
    )


@arguments.checking_texts
class Workspace:
    """A workspace, as `open` gives it. It holds no lock or data: each call reads the folder anew.

    With `check`, a job does all that it can and then raises the first of its errors.
    """

    def __init__(self, home: Path, progress: Callable[[str], None] = silently) -> None:
        self.home = WorkspaceFolder.open(home.expanduser()).home
        self._path = self.home.absolute()
        self._progress = progress

    def __repr__(self) -> str:
        return f"heatprice.open({str(self.home)!r})"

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

        state = self._state()
        if series:
            state.workspace.catalogue.id_of(series, "--series")
        elif column:
            raise InputError("--column needs --series, which says what the column holds.")
        days = optional_day(valid_from, "valid_from"), optional_day(until, "until")
        year = optional_year(base_year, "base_year")
        options = ReadOptions(series, year, source, decimal, *days, column)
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
        names = texts(tariffs)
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

    @from_python()
    def cost(
        self,
        tariff: str,
        *,
        kw: Number,
        kwh: Number,
        on: Day | None = None,
        start: Day | None = None,
        end: Day | None = None,
        meters: int = 1,
        attributes: Mapping[str, Number] | None = None,
        contract: str | None = None,
        prices: str = "standing",
        against: str | None = None,
        assume: Texts = (),
        instalment: Number | None = None,
        paid: Number | None = None,
        co2: bool = False,
        invoice_year: int | None = None,
        living_area: Number | None = None,
        non_residential: bool = False,
        compulsory: bool = False,
    ) -> Cost:
        """Costs a year at the prices and VAT of `on` (today), or the days from `start` to `end`.

        `assume` takes texts such as `"ppi.gas_power_plants=+20%"`.
        """
        from heatprice.api.costing import as_cost, customer_cost
        from heatprice.api.price_books import choose_prices
        from heatprice.costs.co2_rates import Co2Request
        from heatprice.costs.quantities import Connection
        from heatprice.costs.single import CostRequest

        if (start is None) != (end is None) or (on and start):
            raise InputError("Give either on, or both start and end.")
        state, count = self._state(), arguments.whole(arguments.amount(meters, "meters"), "meters")
        connection = Connection(arguments.amount(kw, "kw"), count, arguments.numbers(attributes))
        used, settled = arguments.amount(kwh, "kwh"), optional_amount(paid, "paid")
        year = optional_year(invoice_year, "invoice_year")
        area = optional_amount(living_area, "living_area")
        wanted = Co2Request(year, area, non_residential, compulsory).if_wanted(co2=co2)
        request = CostRequest(tariff, connection, used, contract, settled, wanted)
        choice = choose_prices(
            state, prices, against, texts(assume), tariff=tariff, progress=self._progress
        )
        first = optional_day(on, "on") or optional_day(start, "start") or state.today
        last, old = optional_day(end, "end"), optional_amount(instalment, "instalment")
        return as_cost(customer_cost(choice, request, first, last, old))

    @from_python()
    def cost_contracts(
        self,
        contracts: "PathName | pd.DataFrame",
        *,
        on: Day | None = None,
        prices: str = "standing",
        against: str | None = None,
        assume: Texts = (),
        readings: "PathName | pd.DataFrame | None" = None,
        decimal: DecimalMark | None = None,
        co2: bool = False,
        invoice_year: int | None = None,
        check: bool = True,
    ) -> PortfolioCost:
        """Costs each contract's days; with `on`, a year at that day's prices and an instalment.

        A bad row raises InputError. Without `check`, its contract is left out and in `rejects`.
        """
        from heatprice.api.portfolio import portfolio_cost, table_source
        from heatprice.api.price_books import choose_prices
        from heatprice.costs.co2_rates import Co2Request
        from heatprice.costs.portfolio.job import Inputs

        day, progress = optional_day(on, "on"), self._progress
        choice = choose_prices(self._state(), prices, against, texts(assume), progress=progress)
        meters = None if readings is None else table_source(readings, "readings")
        wanted = Co2Request(optional_year(invoice_year, "invoice_year")).if_wanted(co2=co2)
        inputs = Inputs(table_source(contracts, "contracts"), meters, decimal, wanted)
        return portfolio_cost(choice, inputs, day, progress, check=check)

    def backtest(
        self,
        draft: PathName,
        *,
        against: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        kw: Number | None = None,
        kwh: Number | None = None,
        attributes: Mapping[str, Number] | None = None,
        contracts: "PathName | pd.DataFrame | None" = None,
        decimal: DecimalMark | None = None,
    ) -> "BacktestResult":
        """Runs a draft tariff file on past values, beside the current tariff. Stores nothing."""
        from heatprice.analysis.backtest.replay import Backtest
        from heatprice.api.backtesting import BacktestResult

        found = Backtest(
            self._state(),
            Path(draft).expanduser(),
            against,
            optional_day(start, "start"),
            optional_day(end, "end"),
            kw=optional_amount(kw, "kw"),
            kwh=optional_amount(kwh, "kwh"),
            attributes=arguments.numbers(attributes),
        )
        if contracts is not None:
            from heatprice.analysis.backtest.contracts import add_contracts
            from heatprice.api.portfolio import table_source

            add_contracts(found, table_source(contracts, "contracts"), decimal)
        return BacktestResult(found)

    def report(
        self,
        tariff: str,
        on: Day | None = None,
        *,
        run_id: str | None = None,
        format: Literal["pdf", "html", "xlsx", "csv", "json"] = "pdf",  # noqa: A002
        document: Literal["sheet", "calculation", "letter"] | None = None,
        contract: str | None = None,
        preview: bool = False,
    ) -> Report:
        """Returns a German document of the run in force on any day, with that day's VAT.

        `run_id` names any stored run instead, or one issue. What was issued comes as it was.
        The workbook holds no contract's own prices but those of `contract`. With `preview`, it is
        the document that `reissue` would give today.
        """
        from heatprice.documents.lookup import Documents, for_contract

        file = DocumentFile(*read_choice(format, document))
        state = self._state()
        documents = Documents(state)
        context, issue = documents.find(tariff, optional_day(on, "on"), run_id)
        if preview and issue and file.form not in (Format.CSV, Format.JSON):
            context, issue = documents.preview(context, issue), None
        if contract is not None:
            context = for_contract(context, file, contract)
        run = context.run
        name = "-".join(filter(None, (run.tariff, str(context.start), file.part))) + f".{file.form}"
        shown = stored_run(state, run.tariff, run.id)
        return Report(name, documents.of_issue(issue, file, context), shown, (context, issue))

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

    @from_python()
    def export(
        self,
        out: PathName,
        tariffs: Texts = (),
        *,
        on: Day | None = None,
        start: Day | None = None,
        end: Day | None = None,
        history: bool = False,
        layout: str | None = None,
        per_contract: bool = False,
        check: bool = True,
    ) -> "Export":
        """Writes the approved prices into one file, by default today's. A gap is an error."""
        from heatprice.api import exporting

        state = self._state()
        days = exporting.days_of(state.today, on, start, end, history=history)
        request = exporting.ExportRequest(days, texts(tariffs), layout, per_contract)
        return exporting.checked(exporting.export(state, request, Path(out)), check)

    @from_python()
    def compare(
        self,
        file: PathName,
        tariffs: Texts = (),
        *,
        on: Day | None = None,
        start: Day | None = None,
        end: Day | None = None,
        history: bool = False,
        layout: str | None = None,
        per_contract: bool = False,
        check: bool = True,
    ) -> "Export":
        """Compares a billing system's prices with the approved ones. A difference is an error."""
        from heatprice.api import exporting

        state = self._state()
        days = exporting.days_of(state.today, on, start, end, history=history)
        request = exporting.ExportRequest(days, texts(tariffs), layout, per_contract)
        return exporting.checked(exporting.compare(state, request, Path(file)), check)

    @from_python()
    def proof(
        self,
        out: PathName,
        tariff: str,
        *,
        on: Day | None = None,
        start: Day | None = None,
        end: Day | None = None,
        contract: str | None = None,
        show_series: Texts = (),
        check: bool = True,
    ) -> "Export":
        """Writes the ZIP that answers one customer's objection. A gap is an error."""
        from heatprice.api import exporting

        state = self._state()
        days = exporting.days_of(state.today, on, start, end, history=False)
        result = exporting.proof(state, tariff, days, contract, Path(out), texts(show_series))
        return exporting.checked(result, check)

    def sql(self, query: str) -> "pd.DataFrame":
        """Queries the views. A DECIMAL comes as `Decimal`, and a whole number stays whole."""
        import pandas as pd
        import pyarrow as pa

        from heatprice.warehouse import querying
        from heatprice.warehouse.query_values import FRAME_CELLS, arrow_of

        def whole(kind: pa.DataType) -> pd.Int64Dtype | None:
            return pd.Int64Dtype() if pa.types.is_integer(kind) else None

        with querying.answer(self._folder(), datetime.now(UTC), query) as answer:
            rows = arrow_of(answer.rows, FRAME_CELLS, "a DataFrame")
        frame: pd.DataFrame = rows.to_pandas(types_mapper=whole)
        return frame

    def _published(self, decided: Review, check: bool) -> PriceRun:
        """Publishes a decision, and returns its run with the errors of publishing."""
        state, tariff = decided.state, decided.tariff
        errors = publish(state, Outcome(), self._progress, documents_of=[tariff]).errors
        errors = [type(e)(f"The decision is stored, and stands. But {e}") for e in errors]
        _raise_first(errors, check)
        return replace(stored_run(state, tariff, decided.run_id), errors=errors)

    def _state(self, as_of: datetime | None = None) -> State:
        return State(WorkspaceFolder.open(self._folder()), datetime.now(UTC), as_of)

    def _folder(self) -> Path:
        moved = self._path != self.home.absolute()  # the caller has changed directory
        return self._path if moved else self.home


def _summary(outcome: Outcome, check: bool) -> Summary:
    _raise_first(outcome.errors, check)
    return Summary(outcome)


def _raise_first(errors: list[PipelineError], check: bool) -> None:
    if check and errors:
        for other in errors[1:]:
            errors[0].add_note(f"Also: {other}")
        raise errors[0]
