"""A tariff's adjustment dates as an Airflow timetable."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable
from airflow.utils.types import DagRunType

from heatprice.jobs.scheduling.rhythm import Rhythm, german_day


class AdjustmentTimetable(Timetable):
    """A run on each day around each date; with `catchup`, as in a backfill, on the dates alone.

    A run's logical date is midnight UTC of its German day, and a backfill includes both the German
    days that its bounds fall on.
    """

    def __init__(self, rhythm: Rhythm) -> None:
        self.rhythm = rhythm
        self.description = f"Daily at {rhythm.hour:02}:00 Europe/Berlin"
        if rhythm.dates is not None:
            self.description += (
                f", from {rhythm.lead_days} days before each adjustment"
                f" until {rhythm.retry_days} days after it"
            )

    @property
    def summary(self) -> str:
        return "adjustment dates"

    def serialize(self) -> dict[str, Any]:
        dates = self.rhythm.dates
        return vars(self.rhythm) | {"dates": None if dates is None else list(map(str, dates))}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "AdjustmentTimetable":
        dates = data["dates"] and list(map(date.fromisoformat, data["dates"]))
        return cls(Rhythm(dates, data["lead_days"], data["retry_days"], data["hour"]))

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def generate_run_id(
        self,
        *,
        run_type: DagRunType,
        run_after: pendulum.DateTime,
        data_interval: DataInterval | None,
        **extra: Any,
    ) -> str:
        """Returns an id made from the logical date, since a repeated id would end the scheduler."""
        if run_type == DagRunType.SCHEDULED and data_interval:
            run_after = data_interval.start
        return run_type.generate_run_id(suffix=run_after.isoformat())

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        interval = last_automated_data_interval
        last = german_day(interval.start) if interval else None
        if restriction.catchup:
            first = german_day(restriction.earliest) if restriction.earliest else date.min
            day = self.rhythm.next_date(max(first, last + timedelta(days=1)) if last else first)
        else:
            day = self.rhythm.next_day(last, datetime.now(UTC))
        if day is None:
            return None
        logical = pendulum.datetime(day.year, day.month, day.day)
        if restriction.latest and day > german_day(restriction.latest):
            return None
        start = pendulum.instance(self.rhythm.start_on(day).astimezone(UTC))
        return DagRunInfo(run_after=start, data_interval=DataInterval.exact(logical))
