"""Viewers can read a task's log and its failure, so neither holds a contract's price."""

import logging
from datetime import date

import pytest

from heatprice.jobs.approval.deciding import Decision
from heatprice.jobs.deadlines import waits
from heatprice.jobs.scheduling import tasks
from heatprice.jobs.scheduling.answers import store_answer
from heatprice.jobs.scheduling.drafts import drafts_to_ask
from indexfeed.core.errors import InputError
from support.small import APRIL, OCTOBER, with_contracts
from support.website import set_website

EXPORT = (
    '[exports.erp]\nfile = "exports/erp.csv"\nlayout = "erp"\nper_contract = true\nhistory = true\n'
)
LAYOUT = (
    'columns = ["price", "contract", "valid_from", {{ name = "n", field = "net", places = {} }}]'
)


@pytest.fixture
def home(small):
    set_website(with_contracts(small))
    small.approve("t", APRIL)
    return small


@pytest.fixture
def told(home, caplog):
    def by_the_tasks():
        caplog.set_level(logging.INFO)
        failures = [*tasks.price(home.state(), "t", None), *tasks.publish(home.state())[1]]
        others = [*waits(home.state(), "t", None), *drafts_to_ask(home.state(), "t", None)]
        return "\n".join([caplog.text, *map(str, failures + others)]), failures

    return by_the_tasks


@pytest.mark.parametrize(
    ("base", "fails"), [("731.17.", True), ("731.17\n* K-4711 had 731.17", False)]
)
def test_what_is_said_of_a_contracts_file_stays_out(home, told, base, fails):
    home.edit("contracts/t.csv", "731.17", base)
    text, failures = told()
    assert ("731" in text, "4711" in text, bool(failures)) == (False, False, fails), text
    assert "heatprice status" in text
    status = home("status")
    assert "731.17" in status.out + status.err


@pytest.mark.parametrize(("places", "fails"), [(1, True), (2, False)])
def test_what_is_said_of_an_export_with_contracts_stays_out(home, told, places, fails):
    home.write("heatprice.toml", f'documents.formats = []\n{EXPORT}read_back = "billed.csv"')
    home.write("layouts/erp.toml", LAYOUT.format(places))
    home.write("billed.csv", "GP,K-4711,2023-04-01,731.17\n")
    text, failures = told()
    assert ("731" in text, "4711" in text, bool(failures)) == (False, False, fails), text
    assert "heatprice export" in text


def test_nor_does_an_answer_that_meets_a_broken_contracts_file_quote_it(home):
    [draft] = drafts_to_ask(home.state(), "t", date.fromisoformat(OCTOBER))
    home.edit("contracts/t.csv", "731.17", "731.17.")
    with pytest.raises(InputError, match="t cannot be priced") as caught:
        store_answer(home.state(), draft, Decision("anna"), approves=True)
    assert "731" not in str(caught.value)
