"""Words how long a waiver holds, and what follows it."""

from collections.abc import Sequence
from datetime import date

from heatprice.calculation.run import Run, RunPrice
from heatprice.documents import german
from indexfeed.core.periods import ONE_DAY


def waiver_days(run: Run, price: RunPrice) -> tuple[date, date] | None:
    """Returns a waiver's first and last day; `date.max` if nothing ends it.

    Returns None where the run repeats an approved waiver that its own file no longer has.
    """
    waiver = run.version.charged(price.price, run.on)
    if waiver is None or waiver.why != price.charged_why:
        return None
    return waiver.on, run.version.last_day_of(price.price, waiver)


def waiver_period(run: Run, price: RunPrice) -> str:
    """Words a waiver's days, after a space; or nothing."""
    if (days := waiver_days(run, price)) is None:
        return ""
    if days[1] == date.max:
        return f" ab {german.day(days[0])} bis auf Weiteres"
    return f" vom {german.day(days[0])} bis {german.day(days[1])}"


def next_adjustment(run: Run, price: RunPrice) -> str:
    """Returns a sentence, after a space, on the price that the next adjustment starts from."""
    name, version = price.price, run.version
    clause, day = version.clauses.price[name], next(version.calendars[name].after(run.on), None)
    if not (clause.formula and day and price.is_waived):
        return ""
    what = "diesen Verzicht" if price.net < price.formula_net else "diese Abweichung"
    start = f"vom Preis ohne {what} aus"
    if f"{name}_prev" in clause.names and clause.chain_from == "charged":
        days = waiver_days(run, price)
        if days is None or version.charged(name, day - ONE_DAY):
            start = "von dem Preis aus, der am Tag davor verlangt wird"
    return f" Die nächste Anpassung zum {german.day(day)} geht {start}."


def waiver_note(run: Run, bands: Sequence[RunPrice]) -> str:
    """Words the waiver of one price's bands; empty if they have none."""
    price = next((band for band in bands if band.is_waived), None)
    if price is None:
        return ""
    regular = "Formelpreis" if run.version.clauses.price[price.price].formula else "regulären Preis"
    text = f"Abweichend vom {regular}"
    if len(bands) == 1:
        text += f" {german.number(price.formula_net)} netto"
    period, why = waiver_period(run, price), german.sentence(price.charged_why or "")
    return f"{text}{period and f',{period}'}: {why}{next_adjustment(run, price)}"
