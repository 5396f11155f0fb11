"""Which drafts a person is asked about, and what that person is shown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from heatprice.changes.comparison import PriceChange, compare
from heatprice.runs.english import describe_flags, flag_notes, price_label
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.scheduling.deadlines import current
from heatprice.scheduling.plan import plain
from heatprice.workspace.readiness import RunState
from heatprice.workspace.state import State

_SHOWN_CONTRACTS = 20


@dataclass(frozen=True)
class Draft:
    tariff: str
    on: date
    run_id: str

    def key(self, records: TariffRecords) -> str:
        """The same until another run takes its place; one that comes back is asked about anew."""
        turns = records.ids_on(self.on).count(self.run_id)
        return f"{plain(self.tariff)}_{self.on}_{self.run_id}" + (f"_{turns}" if turns > 1 else "")

    @property
    def conf(self) -> dict[str, str]:
        """The parameters of its run of the approval DAG."""
        return {"tariff": self.tariff, "on": str(self.on), "run": self.run_id}

    @classmethod
    def from_conf(cls, conf: Any) -> "Draft | None":
        try:
            return cls(conf["tariff"], date.fromisoformat(conf["on"]), conf["run"])
        except (KeyError, TypeError, ValueError):
            return None

    def label(self, state: State) -> str:
        """For a row in a list of questions."""
        records = state.records.of(self.tariff)
        names = " and ".join(each.by for each in records.approvals_of(self.run_id))
        so_far = "" if records.approval_of(self.run_id) else " so far"
        return f"{self.tariff}, {self.on}" + (names and f": approved{so_far} by {names}")

    def settled(self, state: State) -> str | None:
        """Why nobody needs to be asked any more, apart from a rejection."""
        records, where = state.records.of(self.tariff), f"{self.tariff}, {self.on}"
        approval, newest = records.approved.get(self.on), records.newest.get(self.on)
        if approval and approval.run_id == self.run_id:
            return f"{where}: approved by {approval.by}."
        if self.tariff not in state.workspace.tariffs.files:
            return f"{where}: the tariff has ended, since its file was removed."
        if newest != self.run_id:
            fate = f"replaced by run {newest}" if newest else "discarded"
            return f"{where}: run {self.run_id} has been {fate}."
        if not state.workspace.settings.schedule.of(self.tariff).approval:
            return f"{where}: approval is turned off in heatprice.toml."
        return None

    def rejected(self, state: State) -> str | None:
        """None also where somebody has approved it since."""
        records = state.records.of(self.tariff)
        rejections = records.rejections_of(self.run_id)
        if not rejections or records.approvals_of(self.run_id):
            return None
        return f"{self.tariff}, {self.on}: rejected by {rejections[-1].by}."

    def is_current(self, state: State) -> bool:
        """Not while its tariff is broken, or about to get another run for the date."""
        found = state.readiness(self.tariff)
        return not found.broken and self.on not in found.dates(RunState.READY)


def drafts_to_ask(state: State, tariff: str, on: date | None = None) -> Iterator[Draft]:
    """Those of the current dates (or of `on`), and any that would move an approved price."""
    records, schedule = state.records.of(tariff), state.workspace.settings.schedule.of(tariff)
    dates = [*records.current, state.end_of(tariff)]  # from its end on, none is in force
    wanted = [on] if on else current(dates, schedule, state.today)
    for day, newest in sorted(records.newest.items()):
        draft, approval = Draft(tariff, day, newest), records.approved.get(day)
        if not (approval or day in wanted) or draft.settled(state) or draft.rejected(state):
            continue
        if approval:
            old, new = records.load(approval.run_id), records.load(newest)
            if not (new.settles(old) or any(each.moved for each in compare(old, new).prices)):
                continue
        yield draft


@dataclass(frozen=True)
class Review:
    """A draft beside the prices that it follows or replaces."""

    run: Run
    old: Run | None
    replaces_approved: bool
    required: int
    """How many different people must approve."""
    approvers: tuple[str, ...]

    @classmethod
    def of(cls, draft: Draft, state: State) -> "Review":
        records, settings = state.records.of(draft.tariff), state.workspace.settings
        approval = records.approved.get(draft.on)
        old = (
            approval.run_id if approval else state.schedule(draft.tariff)[draft.run_id].predecessor
        )
        return cls(
            records.load(draft.run_id),
            records.load(old) if old else None,
            bool(approval),
            settings.approval.required_of(draft.tariff, *records.former_ids),
            settings.schedule.of(
                draft.tariff, *state.records.of(draft.tariff).former_ids
            ).approvers,
        )

    @property
    def subject(self) -> str:
        verb = "Replace the approved" if self.replaces_approved else "Approve the"
        return f"{verb} prices of {self.run.tariff} from {self.run.on}?"

    def markdown(self, working_url: str) -> str:
        header, *rows = self._table()
        table = [header, [":--", ":--", *["--:"] * (len(header) - 2)]]
        table += [list(map(_escaped, row)) for row in rows]
        blocks = [
            _escaped(self._lead()),
            "\n".join(f"| {' | '.join(row)} |" for row in table),
            *map(_escaped, self._remarks()),
            "\n".join(
                f"- **{_escaped(kind)}**: {_escaped(note)}"
                for kind, note in flag_notes(self.run.flags)
            ),
            f"[The working and the documents]({working_url})",
        ]
        return "\n\n".join(filter(None, blocks))

    def text(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join(
                cell.ljust(width) if number < 2 else cell.rjust(width)
                for number, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]
        flags = [f"- {each}" for each in describe_flags(self.run.flags)]
        return "\n".join([self._lead(), "", *table, "", *self._remarks(), *flags])

    def _lead(self) -> str:
        if self.old is None:
            old = "No earlier run is stored"
        elif self.replaces_approved:
            old = (
                "Old is the approved run of the same date, which stands until this one is approved"
            )
        else:
            old = f"Old is the run from {self.old.on}"
        return f"{self.run.version.clauses.name}, run {self.run.id}. {old}."

    def _changes(self) -> tuple[PriceChange, ...]:
        return compare(self.old or self.run, self.run).prices

    def _table(self) -> list[list[str]]:
        changes = self._changes()
        shown = [each for each in changes if each.contract is None]
        shown += [each for each in changes if each.contract][:_SHOWN_CONTRACTS]
        header = ["Price", "Unit", "Old net", "New net", "Change", "%", "Old gross", "New gross"]
        return [header, *map(self._row, shown)]

    def _row(self, change: PriceChange) -> list[str]:
        old, new = change.old if self.old else None, change.new
        run, price = (self.run, new) if new else (self.old, old)
        if run is None or price is None:
            raise ValueError("a change has at least one side")
        return [
            price_label(run, price) + (f", contract {change.contract}" if change.contract else ""),
            run.version.clauses.price[price.price].unit,
            _figure(old.net if old else None),
            _figure(new.net if new else None),
            _figure(change.difference if old else None, "+"),
            _figure(change.percent if old else None, "+"),
            _figure(old.gross if old else None),
            _figure(new.gross if new else None),
        ]

    def _remarks(self) -> Iterator[str]:
        if (more := sum(bool(each.contract) for each in self._changes()) - _SHOWN_CONTRACTS) > 0:
            yield f"{more:,} more prices of single contracts are in the working."
        for price in self.run.prices:
            if price.is_waived:
                label = price_label(self.run, price)
                yield f"{label} is charged in place of the formula's {price.formula_net:f}."
        if self.required > 1:
            yield f"{self.required} different people must approve. The question returns until then."
        if self.approvers:
            yield f"Who may answer: {', '.join(self.approvers)}."
        yield "Flagged inputs:" if self.run.flags else "No input is flagged."


def _figure(value: Decimal | None, sign: str = "") -> str:
    return "–" if value is None else format(value, f"{sign if value else ''}f")


def _escaped(text: str) -> str:
    """Users' text must not become a link, an image or a table cell."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
