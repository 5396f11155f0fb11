"""Holds the views of `heatprice.duckdb` against the documents and `cost`."""

from itertools import groupby
from operator import attrgetter, itemgetter

import duckdb

from heatprice.calculation.english import note_text, working_text
from heatprice.costs.price_book import PriceBook, PriceChoice
from heatprice.costs.single import case_costs
from heatprice.documents.lookup import Documents
from indexfeed.core.exact import cut, round_half_up, to_text

_SUMS = ("net", "gross", "mixed_net", "mixed_gross")


def rows(home, query):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as database:
        return database.sql(query).to_arrow_table().to_pylist()


def assert_periods_agree(home, tariff):
    """With the price sheet of each period's last day, and `cost` on its first. Returns them."""
    state, key = home.state(), itemgetter("valid_from", "valid_until")
    periods = rows(home, f"FROM price_periods WHERE tariff = '{tariff}' ORDER BY valid_from")
    costs = rows(home, f"FROM standard_costs WHERE tariff = '{tariff}' ORDER BY valid_from, kw")
    spans = list(dict.fromkeys(map(key, periods)))
    assert spans == list(dict.fromkeys(map(key, costs))) != []
    choice = PriceChoice(PriceBook(state))
    for first, last in spans:
        sheet, _ = Documents(state).find(tariff, last or first, None)
        assert (sheet.start, sheet.last_day) == (first, last)
        own = [each for each in periods if each["valid_from"] == first]
        assert {(e["price"], e["band"]): (e["net"], e["gross"], e["run_id"]) for e in own} == {
            (e.price, e.band): (e.net, sheet.gross(e), sheet.run.id) for e in sheet.run.prices
        }
        _, _, [prices], cases = case_costs(choice, tariff, first, None)
        found = [each for each in costs if each["valid_from"] == first]
        assert [e["note"] or itemgetter(*_SUMS)(e) for e in found] == [
            case.refusal or attrgetter(*_SUMS)(case.cost) for case, _ in cases
        ]
        labels = {(each["status"], each["flags"]) for each in own + found}
        assert labels == {(prices.status, ", ".join(prices.run.flag_kinds) or None)}
    return spans


def assert_changes_agree(home, tariff):
    """With the calculation of each run that stands."""
    state, key = home.state(), itemgetter("valid_from", "price", "band")
    found = sorted(rows(home, f"FROM price_changes WHERE tariff = '{tariff}'"), key=key)
    found = {at: list(own) for at, own in groupby(found, key)}
    uses = rows(home, f"FROM tariff_series WHERE tariff = '{tariff}'")
    weights = {(each["price"], each["name"]): each["weight"] for each in uses}
    for on in state.schedule(tariff).standing:
        for change in Documents(state).find(tariff, on, None)[0].changes:
            own = found.pop((on, change.price.price, change.price.band))
            assert sum(each["contribution"] for each in own) == change.amount == own[0]["change"]
            assert (own[0]["old_net"], own[0]["old_valid_from"]) == (change.old, change.since)
            assert sum(part.amount for part in change.parts) == change.amount
            parts = [part for part in change.parts if part.subject]
            assert [
                (e["name"], e["contribution"], e["role"] == "fuel") for e in own if e["name"]
            ] == [(each.name, cut(each.amount, 8), each.is_fuel) for each in parts]
            rest = {each["kind"]: each["contribution"] for each in own}
            off_formula = sum(rest.get(kind, 0) for kind in ("waiver", "departure", "threshold"))
            assert off_formula == cut(change.departure, 8)
            share = change.fuel_share
            assert own[0]["fuel_share_percent"] == (share and cut(100 * share, 8))
            for each in parts:
                weight = change.weight(each) and round_half_up(change.weight(each), 8)
                assert weights.get((change.price.price, each.name)) == weight
    assert found == {}


def assert_steps_agree(home, tariff):
    """With the steps of each price of each stored run."""
    records = home.state().records.of(tariff)
    found = rows(home, f"FROM run_steps WHERE tariff = '{tariff}' AND band IS NOT NULL")
    columns = itemgetter("run_id", "subject", "kind", "label", "working", "exact", "note")
    assert sorted(map(columns, found), key=itemgetter(0)) == [
        (run_id, price.price, s.kind, s.label, working_text(s), to_text(s.value), note_text(s.note))
        for run_id in sorted(records.by_id)
        for price in records.load(run_id).all_prices
        for s in price.steps
    ]
