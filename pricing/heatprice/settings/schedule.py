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
    """The import path of an Airflow notifier's class."""
    arguments: dict[str, Any] = {}
    """The arguments that the notifier is made with."""


class TariffSchedule(Section):
    """The keys that can differ from tariff to tariff."""

    lead_days: Days = 45
    """Daily DAG runs start this many days before each date."""
    deadline_days: SignedDays = 5
    """Unless fixed in arrears, a run is late this many days before its date; negative: after."""
    retry_days: Days = 60
    """Daily DAG runs go on this long after the date, or after a later deadline."""
    deadlines: bool = True
    """With `false`, no run is ever late."""
    approval: bool = True
    """With `false`, Airflow asks nobody, and runs stay drafts."""
    approvers: tuple[str, ...] = ()
    """The Airflow logins that may decide. Default: all who may edit the tariff's DAG runs."""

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
    """The hour of the daily DAG runs, from 3 to 23: no change of the clocks skips these."""
    mail_to: tuple[Annotated[str, _matching(r"[^@\s]+@[^@\s]+", "a mail address")], ...] = ()
    """Who gets a mail on each failure, rejection and request for approval."""
    notifiers: tuple[Notifier, ...] = ()
    cron: Annotated[dict[str, str], with_keys(_crons), Field(validate_default=True)] = {}
    """When Airflow reads the inbox and fetches each source: cron lines, in German time."""
