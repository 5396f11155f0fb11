"""What the Python interface returns. An attribute named `details` is internal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatprice.api.arguments import PathName
from heatprice.calculation.english import describe_doubt, describe_lacks
from heatprice.calculation.run import Run, RunPrice
from heatprice.core.errors import RunWaitsError
from heatprice.present.working import explanation
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import InputError, PipelineError, did_you_mean, quoted
from indexfeed.core.files import replace_file
from indexfeed.tables.csv_writing import GERMAN_CSV, csv_style

if TYPE_CHECKING:
    import pandas as pd

    from heatprice.documents.exports.comparing import BillingDifference
    from heatprice.jobs.update import Outcome
    from heatprice.ledger.state import State


@dataclass(frozen=True)
class Price:
    """One band of a price, or one contract's price."""

    price: str
    band: int
    name: str | None
    unit: str
    up_to_kw: Decimal | None
    formula_net: Decimal
    net: Decimal
    """The net price as it is charged."""
    gross: Decimal
    contract: str | None = None
    contract_start: date | None = None
    bands_by: str | None = None
    """What picks the band, such as `kW`, `kWh` or `qp`; None for a price without bands."""
    up_to: Decimal | None = None
    """The band's limit in that, included."""


@dataclass(frozen=True, eq=False)
class PriceRun:
    """A tariff's prices from one date. All but the first four attributes are read on demand."""

    tariff: str
    valid_from: date
    status: str
    """`approved`, `draft`, `rejected`, `replaced`, `lapsed`, `unstored` or `waiting`."""
    flags: tuple[str, ...]
    """The kinds of flagged input, such as `provisional` or `made up`."""
    _load: Callable[[], Run] = field(repr=False)
    _catalogue: Catalogue = field(repr=False)
    _state: "State | None" = field(default=None, repr=False)
    errors: Sequence[PipelineError] = field(default=(), repr=False)
    """What could not be published after a decision that was made with `check=False`."""

    @cached_property
    def _run(self) -> Run:
        return self._load()

    @property
    def run_id(self) -> str | None:
        """The run's id; None unless it is stored."""
        return None if self.status in ("unstored", "waiting") else self._run.id

    @property
    def prices(self) -> list[Price]:
        """The run's prices; while it waits, only those that it can already compute."""
        contracts = (self._price(price, name, on) for name, on, price in self._run.contract_prices)
        return [*map(self._price, self._run.prices), *contracts]

    @property
    def vat_percent(self) -> Decimal | None:
        return self._run.vat.value if self._run.vat else None

    @property
    def lacks(self) -> list[str]:
        """What it waits for, in words. The view `readiness` has the same in columns."""
        return describe_lacks(self._run.lacks)

    @property
    def doubts(self) -> dict[str, str]:
        """The doubts that stand in the way of a stored run's approval: their texts, by name."""
        texts: dict[str, list[str]] = {}
        if self._state and self.run_id:
            for doubt in self._state.schedule(self.tariff).open_doubts(self._run):
                texts.setdefault(doubt.name, []).extend(describe_doubt(doubt))
        return {name: "\n".join(lines) for name, lines in texts.items()}

    @property
    def standing(self) -> "PriceRun | None":
        """The run that the view `prices` shows for this date: the approved one, else the newest."""
        state = self._state
        if state and (run := state.schedule(self.tariff).standing.get(self.valid_from)):
            return stored_run(state, self.tariff, run.run_id)
        return None

    def price(self, name: str, band: int = 1) -> Price:
        """Returns one price. Raises RunWaitsError if it lacks values, InputError if unknown."""
        for price in self._run.prices:
            if (price.price, price.band) == (name, band):
                return self._price(price)
        where, clauses = f"{self.tariff}, {self.valid_from}", self._run.version.clauses.price
        if name not in clauses:
            raise InputError(
                f"{where}: there is no price {quoted(name)}.{did_you_mean(name, clauses)}"
            )
        if clauses[name].per_contract:
            raise InputError(f"{where}: {name} differs by contract. See `prices`.")
        if not 1 <= band <= len(clauses[name].band_limits):
            raise InputError(f"{where}: {name} has no band {band}.")
        raise RunWaitsError(f"{where}: {name} waits for {'; '.join(self.lacks)}.")

    def explain(self) -> str:
        """Returns the working, from the published values to each price."""
        return "\n".join(explanation(self._run, self.status, self._catalogue))

    def _price(
        self, price: RunPrice, contract: str | None = None, start: date | None = None
    ) -> Price:
        clause = self._run.version.clauses.price[price.price]
        about = clause.name, clause.unit, clause.up_to_kw(price.band)
        figures = price.formula_net, price.net, price.gross
        return Price(
            price.price, price.band, *about, *figures, contract, start, *clause.bound(price.band)
        )


def stored_run(state: "State", tariff: str, run_id: str) -> PriceRun:
    schedule = state.schedule(tariff)
    run, status = schedule.records.load(run_id), schedule[run_id].status.value
    flags, catalogue = tuple(run.flag_kinds), state.workspace.catalogue
    return PriceRun(run.tariff, run.on, status, flags, lambda: run, catalogue, state)


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What a job did and found."""

    details: "Outcome"

    def __repr__(self) -> str:
        names = ("runs", "new_runs", "files", "documents", "warnings", "errors")
        return f"<Summary: {', '.join(f'{len(getattr(self, n))} {n}' for n in names)}>"

    @property
    def runs(self) -> list[PriceRun]:
        """The runs that today's files and values give, by tariff and date."""
        return [run for run, _ in self._runs]

    @property
    def new_runs(self) -> list[PriceRun]:
        """The drafts that the job stored."""
        return [run for run, is_new in self._runs if is_new]

    @property
    def files(self) -> list[str]:
        """A line for each file that was read."""
        from heatprice.jobs.intake.messages import summary
        from indexfeed.intake.arrivals import FileOutcome

        return [summary(file) for file in self.details.files if isinstance(file, FileOutcome)]

    @property
    def documents(self) -> list[Path]:
        """The files that were written to `reports/`."""
        return list(self.details.documents)

    @property
    def differences(self) -> list["BillingDifference"]:
        """Where the read-back files of `[exports]` differ from the approved prices."""
        checks = filter(None, (export.billing for export in self.details.exports))
        return [difference for check in checks for difference in check.differences]

    @property
    def warnings(self) -> list[str]:
        return self.details.warnings

    @property
    def errors(self) -> list[PipelineError]:
        return self.details.errors

    @cached_property
    def _runs(self) -> list[tuple[PriceRun, bool]]:
        """Each run, with whether the job stored it."""
        from heatprice.jobs.deadlines import due_status
        from heatprice.ledger.readiness import RunState

        if (pricing := self.details.pricing) is None:
            return []
        state, runs = pricing.after, []
        for tariff, readiness in pricing.tariffs.items():
            for due in (due for due in readiness.runs if not due.error):
                is_new = due.state is RunState.READY and state is not pricing.state
                now = due._replace(state=RunState.STORED) if is_new else due
                status, load = due_status(state, tariff, now), partial(pricing.run, tariff, due.on)
                catalogue = state.workspace.catalogue
                run = PriceRun(tariff, due.on, str(status), due.flags, load, catalogue, state)
                runs.append((run, is_new))
        return runs


@dataclass(frozen=True)
class CostItem:
    """One price's part of a cost, in EUR. A year at one day's prices has no `start` or `end`."""

    price: str
    net: Decimal
    vat_percent: Decimal
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Sums:
    """What the cost of one contract and that of many have in common, in EUR."""

    net: Decimal
    vat: Decimal
    gross: Decimal
    notes: tuple[str, ...]
    """Which runs are drafts or flagged, and which prices are left out. Show them with the sums."""
    kind: str = "known"
    """`known`; or `forecast` or `scenario`, if any of the prices is one."""
    net_low: Decimal | None = None
    net_high: Decimal | None = None
    effect_net: Decimal | None = None
    """The cost minus that at the prices `against`."""
    effect_gross: Decimal | None = None
    effect_net_low: Decimal | None = None
    effect_net_high: Decimal | None = None
    paid: Decimal | None = None
    balance: Decimal | None = None
    """The gross cost minus what was `paid`."""
    co2_kg: Decimal | None = None
    co2_net: Decimal | None = None
    co2_gross: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class Cost(_Sums):
    """One contract's cost, in EUR."""

    items: tuple[CostItem, ...]
    change_percent: Decimal | None = None
    """The change of the gross cost since the day before. Only with an `instalment`."""
    new_instalment: Decimal | None = None
    gross_before: Decimal | None = None
    co2_kg_per_kwh: Decimal | None = None
    co2_kg_per_m2: Decimal | None = None
    co2_step: Decimal | None = None
    landlord_percent: Decimal | None = None
    landlord_gross: Decimal | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class PortfolioCost(_Sums):
    """Many contracts' costs, in EUR. The frames have the columns of `heatprice cost`'s files."""

    contracts: "pd.DataFrame" = field(repr=False)
    totals: "pd.DataFrame" = field(repr=False)
    """The sums by tariff and month. Empty for a year at one day's prices."""
    rejects: "pd.DataFrame" = field(repr=False)


@dataclass(frozen=True)
class Report:
    """One document of a stored run."""

    name: str
    """A file name, such as `north-2023-04-01.pdf`."""
    content: bytes = field(repr=False)
    run: PriceRun
    details: Any = field(default=None, repr=False, compare=False)

    def save(self, path: PathName = ".") -> Path:
        """Saves it to a file, or under its `name` into an existing folder. Returns the file."""
        target = Path(path).expanduser()
        target = target / self.name if target.is_dir() else target
        replace_file(target, self.content_as(target.name))
        return target

    def content_as(self, name: str) -> bytes:
        """Returns the content for a file of that name: a billing file as German CSV, if it asks."""
        if not (self.name.endswith(".csv") and csv_style(name) is GERMAN_CSV):
            return self.content
        from heatprice.documents.billing import to_csv

        return to_csv(self.details[0], GERMAN_CSV)
