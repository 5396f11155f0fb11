"""VAT: the rate on a day, and gross prices and fees."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from heatprice.calculation.steps import Step, StepKind, VatRate
from heatprice.tariffs.clauses import VAT_SERIES, Fee
from indexfeed.catalogue.observations import History
from indexfeed.core.exact import UNLIMITED

FEE_PLACES = 2
STANDARD_VAT_SERIES = "law.vat_standard"


def rate_on(history: History, day: date, series: str = VAT_SERIES) -> Decimal | None:
    """Returns the VAT rate of a day in percent; None before the first known rate."""
    found = history.on_day(series, None, day, open_ended=True)
    return found.value if found else None


def rate_for(history: History, run_date: date, its_rate: Decimal, day: date) -> Decimal:
    """Returns the rate for a run's prices on `day`: its own, until the law next changes it.

    A change that is imported late and reaches back to the run's date needs a new run.
    """
    rate = rate_on(history, day)
    return its_rate if rate is None or rate == rate_on(history, run_date) else rate


def rate_changes(history: History) -> list[date]:
    """Returns the days on which the VAT rate differs from the day before."""
    steps, day = history.values(VAT_SERIES, None).values(), timedelta(days=1)
    days = {each.period.start for each in steps} | {e.until + day for e in steps if e.until}
    return sorted(each for each in days if rate_on(history, each) != rate_on(history, each - day))


def with_vat(net: Decimal, vat_percent: Decimal, places: int) -> Decimal:
    """Returns a rounded net price plus VAT, rounded half up."""
    factor, last_place = _decimals(vat_percent, places)
    return UNLIMITED.plus(UNLIMITED.quantize(UNLIMITED.multiply(net, factor), last_place))


def gross_step(net: Decimal, vat_percent: Decimal, places: int) -> Step:
    arguments = (net, _factor(vat_percent), Decimal(places))
    gross = with_vat(net, vat_percent, places)
    return Step(StepKind.GROSS, "gross", gross, "round", "*,", arguments, VatRate(vat_percent))


def fee_gross(fee: Fee, standard_percent: Decimal | None) -> Decimal | None:
    """Returns a fee with VAT; None if it is at cost, or the sheet is silent about its VAT."""
    percent = {"standard": standard_percent, "none": Decimal(0)}.get(fee.vat)
    if percent is None or not isinstance(fee.net, Decimal):
        return None
    return with_vat(fee.net, percent, FEE_PLACES)


@lru_cache
def _factor(vat_percent: Decimal) -> Fraction:
    return 1 + Fraction(vat_percent) / 100


@lru_cache
def _decimals(vat_percent: Decimal, places: int) -> tuple[Decimal, Decimal]:
    return UNLIMITED.add(1, vat_percent.scaleb(-2, UNLIMITED)), Decimal(1).scaleb(-places)
