"""The VAT on a day, and on a fee."""

from datetime import date
from decimal import Decimal

from heatprice.runs.model import VAT_SERIES
from heatprice.runs.vat import with_vat
from heatprice.tariffs.clauses import Fee
from indexfeed.observations import History

FEE_PLACES = 2
STANDARD_VAT_SERIES = "law.vat_standard"


def rate_on(history: History, day: date, series: str = VAT_SERIES) -> Decimal | None:
    """In percent; None before the first known rate."""
    found = history.on_day(series, None, day, open_ended=True)
    return found.value if found else None


def fee_gross(fee: Fee, standard_percent: Decimal | None) -> Decimal | None:
    """None for a fee at cost, or where the sheet does not say whether VAT is added."""
    percent = {"standard": standard_percent, "none": Decimal(0)}.get(fee.vat)
    if percent is None or not isinstance(fee.net, Decimal):
        return None
    return with_vat(fee.net, percent, FEE_PLACES)[0]
