"""Cautions: the record that a stored value may be mistyped or cut."""

from dataclasses import asdict, dataclass
from datetime import datetime
from decimal import Decimal

from indexfeed.core.periods import Period
from indexfeed.store.snapshot import Row, Snapshot
from indexfeed.store.tables import CAUTIONS, published_value, standing_rows, stored_value


@dataclass(frozen=True)
class Caution:
    """What one rule has found about one value, and who entered that value in which file."""

    series: str
    base_year: int | None
    period: Period
    value: Decimal | None
    rule: str
    against: Period | None
    """The period of the values that it disagrees with, which may be the wrong ones."""
    finding: str | None
    """None ends the earlier caution with the same figure, rule and `against`."""
    origin: str
    entered_by: str | None

    @property
    def figure(self) -> tuple[object, ...]:
        return self.series, self.base_year, self.period, self.value

    def row(self) -> Row:
        periods = {"period": str(self.period), "against": self.against and str(self.against)}
        return asdict(self) | periods | stored_value(self.value or Decimal(0))


def read_cautions(snapshot: Snapshot, as_of: datetime | None = None) -> list[Caution]:
    """Returns the cautions that stand. A withdrawn file neither raises nor ends any."""
    latest = {}
    for row in standing_rows(snapshot, CAUTIONS, as_of):
        figure = row["series"], row["base_year"], Period.parse(row["period"]), published_value(row)
        against = row["against"] and Period.parse(row["against"])
        about = row["finding"], row["origin"], row["entered_by"]
        latest[figure, row["rule"], against] = Caution(*figure, row["rule"], against, *about)
    return [caution for caution in latest.values() if caution.finding]


def cautions_by_figure(snapshot: Snapshot, as_of: datetime | None) -> dict[tuple[object, ...], str]:
    """Returns for each suspect value what was found, and who entered it in which file."""
    by_figure: dict[tuple[object, ...], list[Caution]] = {}
    for caution in read_cautions(snapshot, as_of):
        by_figure.setdefault(caution.figure, []).append(caution)
    return {figure: _describe(cautions) for figure, cautions in by_figure.items()}


def _describe(cautions: list[Caution]) -> str:
    findings, last = " ".join(str(each.finding) for each in cautions), cautions[-1]
    who = f" by {last.entered_by}" if last.entered_by else ""
    return f"{findings} Entered{who} ({last.origin})."
