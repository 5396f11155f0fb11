"""Shows what a draft clause would have charged, beside the current one."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from heatprice.cli.cost.output import connection_words
from heatprice.cli.session import say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.costs.yearly import total
from heatprice.forecast.drafts import Backtest, Replay
from indexfeed.exact import round_half_up


def show_backtest(backtest: Backtest) -> None:
    draft, current = backtest.draft, backtest.current
    heading(f"Backtest of {draft.name}" + (f" against {current.name}" if current else ""))
    words = connection_words(*backtest.customer)
    paragraph(f"Not prices that were charged. All figures are net, for {words}.")
    if backtest.flags:
        paragraph(f"It rests on values that are flagged: {', '.join(backtest.flags)}.")
    say()
    _show_dates(backtest)
    if draft.years:
        say()
        _show_years(draft, current)
    if backtest.notes:
        say()
    for note in backtest.notes:
        paragraph(note)


def _show_dates(backtest: Backtest) -> None:
    dates = backtest.dates
    current = backtest.current or Replay("", {}, {})
    sides = {"current": current, "draft": backtest.draft}
    columns: dict[str, Sequence[object]] = {"From": dates}
    for name, unit in backtest.shown.items():
        columns |= {
            f"{name} {word}": side.prices(name, unit, dates) for word, side in sides.items()
        }
    old, new = current.yearly(dates), backtest.draft.yearly(dates)
    columns["Year current"], columns["Year draft"] = [*map(_euros, old)], [*map(_euros, new)]
    columns["Change"] = [*map(_change, old, new)]
    units = [f"{name} in {unit}" for name, unit in backtest.shown.items()]
    paragraph(f"{'; '.join([*units, 'a year at these prices in EUR'])}:")
    table(list(columns), zip(*columns.values(), strict=True), right=list(columns)[1:])


def _show_years(draft: Replay, current: Replay | None) -> None:
    old = current.years if current else {}
    pairs = {str(year): (old.get(year), cost) for year, cost in draft.years.items()}
    both = [year for year in draft.years if year in old]
    if len(both) > 1:
        sums = total(old[year] for year in both), total(draft.years[year] for year in both)
        pairs[f"{len(both)} years"] = sums
    header = ["Calendar year", "Current EUR", "Draft EUR", "Difference", "Change"]
    rows = [
        [label, _euros(a), _euros(b), None if a is None else f"{b - a:+,}", _change(a, b)]
        for label, (a, b) in pairs.items()
    ]
    table(header, rows, right=header[1:])


def _euros(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:,}"


def _change(old: Decimal | None, new: Decimal | None) -> str:
    if not old or new is None:
        return ""
    return f"{round_half_up(100 * (Fraction(new) - Fraction(old)) / abs(Fraction(old)), 1):+} %"


def backtest_json(backtest: Backtest) -> dict[str, object]:
    def side(replay: Replay) -> dict[str, object]:
        charges = ((day, replay.on(day)) for day in backtest.dates)
        return {
            "name": replay.name,
            "dates": [
                {
                    "from": day,
                    "prices": [
                        {"price": each.price, "band": each.band, "net": each.net}
                        for each in charge.run.prices
                    ],
                    "net_per_year": charge.yearly,
                }
                for day, charge in charges
                if charge
            ],
            "calendar_years": replay.years,
        }

    return {
        "kind": "backtest",
        "kw": backtest.customer.connection.kw,
        "kwh": backtest.customer.kwh,
        "draft": side(backtest.draft),
        "current": side(backtest.current) if backtest.current else None,
        "flags": backtest.flags,
        "notes": backtest.notes,
    }
