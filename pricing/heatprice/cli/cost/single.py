"""`cost TARIFF`: a year at one date's prices, the standard cases, or one real period."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from heatprice.api.results import Cost
from heatprice.cli.cost import output
from heatprice.cli.session import say
from heatprice.cli.tables import table
from heatprice.costs.english import choice_sentences, range_text, signed
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import Connection
from heatprice.costs.single import Compared, left_out_notes
from heatprice.costs.timeline import PriceList, certainty_of
from heatprice.costs.yearly import CaseCost
from heatprice.present.json import print_json


def show_cases(
    choice: PriceChoice,
    used: Sequence[PriceList],
    cases: Sequence[tuple[CaseCost, Compared | None]],
    on: date,
    as_json: bool,
) -> None:
    prices, notes = used[0], choice.notes(*([each] for each in used))
    if as_json:
        head = {"tariff": prices.run.tariff, "on": on, **output.prices_json(prices)}
        listed = [output.case_json(case) | (_json(own) if own else {}) for case, own in cases]
        print_json({**head, "cases": listed})
        return
    output.show_head(prices, f"A year at the prices and VAT of {on}, for the standard cases")
    output.show_cases([case for case, _ in cases])
    _show_figures({case.case.name: own.figures for case, own in cases if own})
    refusals = [f"{case.case.name}: {case.refusal}" for case, own in cases if not own]
    left_out = left_out_notes(used[0], (case.cost for case, _ in cases))
    sentences = choice_sentences(choice, certainty_of(used), None)
    output.show_notes([*refusals, *sentences, *left_out, *notes])


def _show_figures(by_case: Mapping[str, Mapping[str, Decimal | None]]) -> None:
    header = ["Case", "Effect net", "Effect gross", "Range, net", "Range of effect"]
    rows = [
        [
            name,
            *(signed(figures.get(each)) for each in ("effect_net", "effect_gross")),
            *(range_text(figures, each) for each in ("net", "effect_net")),
        ]
        for name, figures in by_case.items()
    ]
    if any(any(row[1:]) for row in rows):
        table(header, rows, right=header[1:], keys=1)
        say()


def show_year(
    cost: Cost, connection: Connection, on: date, instalment: Decimal | None, as_json: bool
) -> None:
    year, (prices,), _ = cost.details.priced
    if as_json:
        head = {"tariff": prices.run.tariff, "on": on, **output.prices_json(prices)}
        figures = {"kw": connection.kw, **output.year_json(year), **_json(cost.details)}
        if instalment is not None:
            figures |= {
                "gross_before": cost.gross_before,
                "instalment": f"{instalment:.2f}",
                "change_percent": cost.change_percent,
                "new_instalment": cost.new_instalment,
                "notes": cost.notes,
            }
        print_json(head | figures)
        return
    words = output.connection_words(connection, year.kwh)
    output.show_head(prices, f"A year at the prices and VAT of {on}: {words}")
    output.show_year(year, prices)
    sentences = _sentences(cost.details)
    if instalment is not None:
        sentences.append(
            f"The gross cost changes from {cost.gross_before:,} EUR by"
            f" {signed(cost.change_percent)} % on {on}, so a monthly instalment of"
            f" {instalment:,.2f} EUR becomes {cost.new_instalment:,}."
        )
    output.show_notes([*sentences, *cost.notes])


def show_period(cost: Cost, connection: Connection, kwh: Decimal, as_json: bool) -> None:
    period = cost.details.priced.cost
    first, last, prices = period.parts[0].first, period.parts[-1].last, period.parts[-1].prices
    if as_json:
        head = {"tariff": prices.run.tariff, "from": first, "to": last, "kw": connection.kw}
        print_json(head | {"kwh": kwh} | output.period_json(period) | _json(cost.details))
        return
    output.show_head(prices, f"{first} to {last}: {output.connection_words(connection, kwh)}")
    output.show_period(period)
    output.show_notes([*_sentences(cost.details), *cost.notes])


def _sentences(found: Compared) -> list[str]:
    return list(choice_sentences(found.choice, found.certainty, found.figures))


def _json(found: Compared) -> dict[str, object]:
    choice = found.choice
    if choice.is_plain:
        return {}
    return {**output.choice_json(choice, found.certainty), **found.figures, "notes": found.notes}
