"""`[schedule]`: when Airflow runs what, who approves, and who hears of a failure."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from heatprice.settings.per_tariff import PerTariff
from heatprice.settings.sources import with_keys
from indexfeed.core.errors import quoted
from indexfeed.sources.registry import SOURCES
from indexfeed.tables.toml_files import Section, Whole


def _matching(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{quoted(text)} is not {example}.")
        return text

    return AfterValidator(check)


Cron = Annotated[str, _matching(r"[\w*/,#-]+( +[\w*/,#-]+){4}", 'a cron line such as "0 8 * * *"')]
Days = Annotated[Whole, Field(ge=0, le=366)]
SignedDays = Annotated[Whole, Field(ge=-366, le=366)]


def _crons() -> dict[str, tuple[object, str]]:
    """Returns the type and the default, in German time, of each key of `cron`."""
    lines = {"inbox": "*/5 * * * *"} | {name: source.cron for name, source in SOURCES.items()}
    return {name: (Cron, line) for name, line in lines.items()}


class Notifier(Section):
    """An Airflow notifier: its class's import path, and what it is made with."""

    type: Annotated[str, _matching(r"\w+(\.\w+)+", "the import path of a class")]
    arguments: dict[str, Any] = {}


class TariffSchedule(Section):
    """The keys that can differ from tariff to tariff."""

    lead_days: Days = 45
    deadline_days: SignedDays = 5
    retry_days: Days = 60
    deadlines: bool = True
    approval: bool = True
    approvers: tuple[str, ...] = ()

    @property
    def days_before(self) -> int:
        """The days of daily runs before each date. They always include the deadline's day."""
        return max(self.lead_days, self.deadline_days)

    @property
    def days_after(self) -> int:
        """The days of daily runs after each date, which a later deadline prolongs."""
        return self.retry_days + max(0, -self.deadline_days)

    def current(self, dates: Sequence[date], today: date) -> list[date]:
        """Returns the dates that somebody waits for: in force, ahead, or still being retried."""
        in_force = max((day for day in dates if day <= today), default=date.min)
        retried_since = today - timedelta(days=self.days_after)
        return [day for day in dates if day >= min(in_force, retried_since)]


class ScheduleSettings(PerTariff[TariffSchedule], TariffSchedule):
    hour: Annotated[Whole, Field(ge=3, le=23)] = 9
    """The hour of the daily runs: from 3 on, so no change of the clocks skips or repeats it."""
    mail_to: tuple[Annotated[str, _matching(r"[^@\s]+@[^@\s]+", "a mail address")], ...] = ()
    notifiers: tuple[Notifier, ...] = ()
    cron: Annotated[dict[str, str], with_keys(_crons), Field(validate_default=True)] = {}
