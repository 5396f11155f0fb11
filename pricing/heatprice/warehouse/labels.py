"""The columns that say which run or period a row belongs to.

Derived rows start with them, and come in the order of their view. So DuckDB need neither join nor
sort them, which would take most of its time and memory.
"""

from heatprice.calculation.run import Run
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.schedule import PricePeriod, PriceSchedule
from indexfeed.store.tables import DAY, TEXT, VALUE

OF_RUN = {"run_id": TEXT, "tariff": TEXT, "valid_from": DAY, "status": TEXT, "flags": TEXT}
OF_PERIOD = {
    "run_id": TEXT,
    "tariff": TEXT,
    "run_date": DAY,
    "status": TEXT,
    "flags": TEXT,
    "valid_from": DAY,
    "valid_until": DAY,
    "vat_percent": VALUE,
}


def run_label(schedule: PriceSchedule, run: Run, compared: Run | None = None) -> Cells:
    """Returns the cells of `OF_RUN`. The flags include those of a run that it is compared with."""
    kinds = sorted({*run.flag_kinds, *compared.flag_kinds}) if compared else run.flag_kinds
    flags = ", ".join(kinds) or None
    return run.id, schedule.records.tariff, run.on, schedule[run.id].status.value, flags


def period_label(schedule: PriceSchedule, run: Run, period: PricePeriod) -> Cells:
    """Returns the cells of `OF_PERIOD`."""
    return *run_label(schedule, run), period.first_day, period.last_day, period.vat_percent
