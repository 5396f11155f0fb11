"""`[schedule]`: when Airflow runs what, who approves, and who hears of a failure."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from heatprice.settings.sources import with_keys
from indexfeed.errors import quoted
from indexfeed.sources.registry import SOURCES
from indexfeed.tomlfile import Section, Whole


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
    """In German time."""
    lines = {"inbox": "*/5 * * * *"} | {name: source.cron for name, source in SOURCES.items()}
    return {name: (Cron, line) for name, line in lines.items()}


class Notifier(Section):
    """An Airflow notifier: its class's import path, and what it is made with."""

    type: Annotated[str, _matching(r"\w+(\.\w+)+", "the import path of a class")]
    arguments: dict[str, Any] = {}


class TariffSchedule(Section):
    """What one tariff does differently."""

    lead_days: Days | None = None
    deadline_days: SignedDays | None = None
    retry_days: Days | None = None
    deadlines: bool | None = None
    approval: bool | None = None
    approvers: tuple[str, ...] | None = None


class ScheduleSettings(Section):
    hour: Annotated[Whole, Field(ge=3, le=23)] = 9
    """From 3 on, so that no change of the clocks skips or repeats it."""
    lead_days: Days = 45
    deadline_days: SignedDays = 5
    retry_days: Days = 60
    deadlines: bool = True
    approval: bool = True
    approvers: tuple[str, ...] = ()
    mail_to: tuple[Annotated[str, _matching(r"[^@\s]+@[^@\s]+", "a mail address")], ...] = ()
    notifiers: tuple[Notifier, ...] = ()
    cron: Annotated[dict[str, str], with_keys(_crons), Field(validate_default=True)] = {}
    tariffs: dict[str, TariffSchedule] = {}

    def of(self, *ids: str) -> "ScheduleSettings":
        """For a tariff's id, followed by any former ones."""
        own = next((self.tariffs[each] for each in ids if each in self.tariffs), None)
        return self.model_copy(update=own.model_dump(exclude_none=True)) if own else self
