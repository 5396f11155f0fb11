"""What each surface says of one stored run: its days, status, predecessor and change."""

import json
import re
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import duckdb

import heatprice
from heatprice.ledger.review import Review
from heatprice.present.review import question_blocks
from heatprice.present.terminal import to_text
from support.page import get, words


class Facts(NamedTuple):
    """Of the price AP. `since` is the predecessor's date; None for the formula's start."""

    first_day: date
    last_day: date | None
    status: str
    since: date | None
    net: Decimal
    change: Decimal | None


def _day(text):
    return None if text in (None, "base") else date.fromisoformat(text)


def _of_review(text):
    text = " ".join(text.split())
    first, last, status = re.search(r"Prices from (\S+?)(?: to (\S+?))? ?: (\w+)", text).groups()
    text = text.rpartition("Against the prices before")[2]
    since = re.search(r"Old is the run from ([\d-]+)", text)
    figures = re.search(r"AP (?:\w+ )?ct/kWh((?: [-+\d.–]+)+)", text)[1].split()
    net, change = (figures[1], Decimal(figures[2])) if len(figures) > 2 else (figures[0], None)
    return Facts(_day(first), _day(last), status, since and _day(since[1]), Decimal(net), change)


def _of_billing_files(on, read):
    """`read` gives the file of a day. A VAT change starts another."""
    first = last = read(on)
    while last["valid_until"] and (later := read(_day(last["valid_until"]) + timedelta(1))):
        if later["run_id"] != first["run_id"]:
            break
        last = later
    [price] = [each for each in first["prices"] if each["price"] == "AP"]
    change = next((each for each in first["changes"] if each["price"] == "AP"), None)
    return Facts(
        _day(first["valid_from"]),
        _day(last["valid_until"]),
        first["status"],
        change and _day(change["since"]),
        Decimal(price["net"]),
        change and Decimal(change["change"]),
    )


def by_page(home, run_id):
    return _of_review(words(home, f"runs/{run_id}", today=None))


def by_question(home, tariff, run_id):
    return _of_review(to_text(question_blocks(Review(home.state(), tariff, run_id))))


def by_views(home, run_id):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as database:
        where = "WHERE run_id = ? AND price = 'AP'"
        periods = database.execute(
            f"SELECT valid_from, valid_until, status, net FROM price_periods {where} ORDER BY 1",
            [run_id],
        ).fetchall()
        change = database.execute(
            f"SELECT DISTINCT old_valid_from, change FROM price_changes {where}", [run_id]
        ).fetchall()
    [(status, net)] = {row[2:] for row in periods}
    [(since, amount)] = change or [(None, None)]
    return Facts(periods[0][0], periods[-1][1], status, since, net, amount)


def by_reports_folder(home, tariff, on):
    def read(day):
        if not (paths := list(home.path.glob(f"reports/{tariff}/{day}/*prices.json"))):
            return None
        [path] = paths
        billing = json.loads(path.read_bytes())
        assert path.name == f"{billing['status']}-prices.json".removeprefix("approved-")
        return billing

    return _of_billing_files(on, read)


def by_report_command(home, tariff, on):
    def read(day):
        path = home.path.parent / "report.json"
        result = home("report", tariff, "--on", day, "--out", path)
        return json.loads(path.read_bytes()) if result.status == 0 else None

    return _of_billing_files(on, read)


def by_python(home, tariff, day, **contract):
    """The status by a report and by a cost's notes, and the net cost of 100 kWh."""
    heat = heatprice.open(home.path)
    cost = heat.cost(tariff, kw=1, kwh=100, on=day, **contract)
    notes = " ".join(cost.notes)
    by_cost = next((word for word in ("rejected", "draft") if word in notes), "approved")
    return {heat.report(tariff, day, format="json").run.status, by_cost}, cost.net


def download(home, run_id):
    return json.loads(get(home, f"runs/{run_id}/prices.json", today=None, editor="kasse").content)


def assert_all_say(home, tariff, run_id, expected, issued_last_day=...):
    """Issued documents never change, so they keep their last day when the prices are cut short."""
    on, last_day = expected.first_day, expected.last_day
    assert by_page(home, run_id) == expected
    assert by_question(home, tariff, run_id) == expected
    assert by_views(home, run_id) == expected
    documents = by_reports_folder(home, tariff, on)
    assert documents == by_report_command(home, tariff, on)
    if issued_last_day not in (..., last_day):
        assert last_day <= documents.last_day <= issued_last_day
        documents = documents._replace(last_day=last_day)
    assert documents == expected
    assert download(home, run_id)["status"] == expected.status
    assert by_python(home, tariff, last_day or on) == ({expected.status}, expected.net)
