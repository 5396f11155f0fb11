"""The methods of a Workspace that store nothing: costs, documents, exports and queries."""

from collections.abc import Callable, Mapping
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
from heatprice.api.results import Cost, PortfolioCost, Report, stored_run
from heatprice.core.formats import DocumentFile, Format, read_choice
from heatprice.core.progress import silently
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.caller import from_python
from indexfeed.core.errors import InputError, check_text
from indexfeed.tables.numbers import DecimalMark

if TYPE_CHECKING:
    import pandas as pd

    from heatprice.api.backtesting import BacktestResult
    from heatprice.api.exporting import Export


class WorkspaceReader:
    """The part of a Workspace that only reads it."""

    def __init__(self, home: Path, progress: Callable[[str], None] = silently) -> None:
        self.home = WorkspaceFolder.open(home.expanduser()).home
        self._path = self.home.absolute()
        self._progress = progress

    def __repr__(self) -> str:
        return f"heatprice.open({str(self.home)!r})"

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
        mark = arguments.decimal_mark(decimal)
        inputs = Inputs(table_source(contracts, "contracts"), meters, mark, wanted)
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

            mark = arguments.decimal_mark(decimal)
            add_contracts(found, table_source(contracts, "contracts"), mark)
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

        check_text(query, "query")
        with querying.answer(self._folder(), datetime.now(UTC), query) as answer:
            rows = arrow_of(answer.rows, FRAME_CELLS, "a DataFrame")
        frame: pd.DataFrame = rows.to_pandas(types_mapper=whole)
        return frame

    def _state(self, as_of: datetime | None = None) -> State:
        return State(WorkspaceFolder.open(self._folder()), datetime.now(UTC), as_of)

    def _folder(self) -> Path:
        moved = self._path != self.home.absolute()  # the caller has changed directory
        return self._path if moved else self.home
