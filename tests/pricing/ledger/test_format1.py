"""Format 1's sentences are read into facts that give the same sentences again.

1-varied.zip is a store that the release of format 1 wrote on the made-up history: the example's
tariffs, and one with weights, every kind of link, negative terms and contracts that wait.
"""

from zipfile import ZipFile

import pytest

from heatprice.calculation.english import describe_flags, note_text, working_text
from heatprice.calculation.replay import mismatches
from heatprice.ledger.format1 import read_flag, read_index_steps
from heatprice.ledger.records import Records
from heatprice.ledger.run_tables import INDEX_STEPS, PRICE_STEPS, RUNS
from indexfeed.core.exact import to_text
from indexfeed.store import Store
from support.paths import FIXTURES

COLUMNS = ("kind", "label", "working", "exact", "note")


def texts(steps):
    return [(s.kind, s.label, working_text(s), to_text(s.value), note_text(s.note)) for s in steps]


def stored(rows):
    return [tuple(map(row.get, COLUMNS)) for row in rows]


def test_every_run_reads_back_to_its_id_and_its_texts(tmp_path):
    with ZipFile(FIXTURES / "formats/1-varied.zip") as archive:
        archive.extractall(tmp_path)
    reader = Records(Store(tmp_path / "store").snapshot()).reader
    heads = reader.snapshot.rows(RUNS)
    assert len(heads) > 70
    for head in heads:
        run = reader.run(head["run_id"])
        assert list(mismatches(run)) == []
        assert describe_flags(run.flags) == head["flag_notes"]
        steps = [step for price in run.all_prices for step in price.steps]
        assert texts(steps) == stored(reader.groups(PRICE_STEPS)[run.id])
        for working, its_id in zip(run.indices, head["workings"], strict=True):
            assert texts(working.steps) == stored(reader.groups(INDEX_STEPS)[its_id])


@pytest.mark.parametrize(
    "sentence",
    [
        "printed: G as a mean",
        "printed: ppi.gas_commerce as a mean",
        "provisional: ppi.gas_commerce 2021-01 in a chaining factor",
        "carried: wages.energy_earnings 2021-04..2021-06 from 2021-Q1",
        "stand-in: eex.auction_mean 2021-01, 2021-03..2021-04 for K_prev",
        "made up: tvv.hourly_eg5_step3 2021-04-01, 2022-04-01",
        "contracts waiting: X (names no series, and no printed input)",
        "contracts waiting: a.b 2021-01 (its days up to the month's end, with no gap over 5 days)",
        "contracts waiting: a 2021-02 (if not yet published, fetch again or pass --carry-forward)",
        "contracts waiting: a.b 2021-01 on base 2015"
        " (to link base 2021 to 2015; or give factors = { 2021 = … })",
    ],
)
def test_a_flag_reads_back(sentence):
    assert describe_flags([read_flag(sentence)]) == [sentence]


def test_a_sum_of_days_reads_back():
    row = ("sum", "P", "(-1.5) + 2.0", "1/2", "weekdays without a value: 2021-01-01, 2021-01-06")
    assert texts(read_index_steps([dict(zip(COLUMNS, row, strict=True))])) == [row]
