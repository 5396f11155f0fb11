import json
import re
import shutil
from dataclasses import replace
from decimal import Decimal

import pytest

from heatprice.calculation.run import IndexWorking
from heatprice.ledger.run_rows import NewRows, commit_rows
from indexfeed.store.batch_folders import FORMAT_VERSION
from support.cli import Home
from support.recipes import recipe

pytestmark = pytest.mark.database


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_a_sound_workspace_verifies_and_so_does_its_copy(made_up, tmp_path):
    assert "replayed 48 runs: all is well" in made_up.ok("verify").out
    before = made_up.sql("FROM prices")
    made_up.ok("compact")
    copy = Home(shutil.copytree(made_up.path, tmp_path / "backup"))
    shutil.rmtree(made_up.path)
    assert "replayed 48 runs: all is well" in copy.ok("verify").out
    assert copy.sql("FROM prices") == before


def test_old_runs_verify_without_todays_tariffs_and_series(updated):
    shutil.rmtree(updated.path / "tariffs")
    (updated.path / "series.toml").unlink()
    updated.ok("verify")


@pytest.mark.parametrize(
    "damage", [flip, lambda path: path.unlink(), lambda path: path.write_bytes(b"")]
)
@pytest.mark.parametrize(
    "pattern",
    [
        "store/batches/*1/observations.parquet",
        "store/batches/*2/manifest.json",
        "store/format.json",
        "raw/*/*[!n]",
    ],
)
def test_a_damaged_file_is_named_and_never_skipped(updated, pattern, damage):
    [path] = updated.path.glob(pattern)
    damage(path)
    for command in ["verify"] if "raw" in pattern else ["verify", "update", "status"]:
        result = updated(command)
        assert (result.status, str(path) in result.err) == (1, True)


@pytest.mark.parametrize("number", ["00000001", "00000002"])
def test_a_lost_batch_is_noticed_even_if_it_was_the_last(updated, number):
    shutil.rmtree(updated.path / "store/batches" / number)
    assert f"{number}: is missing" in updated("sql", "FROM prices").err


def wrong_price(run):
    price = run.prices[3]._replace(formula_net=Decimal("4.71"), net=Decimal("4.71"))
    return replace(run, prices=(*run.prices[:3], price, *run.prices[4:]))


def wrong_input(run):
    first, *rest = run.indices[0].inputs
    working = IndexWorking.of(
        *run.indices[0][:2], (first._replace(value=Decimal(99)), *rest), run.indices[0].steps
    )
    prices = tuple(
        price._replace(indices=(working, *price.indices[1:])) for price in run.prices[:4]
    )
    return replace(run, indices=(working, *run.indices[1:]), prices=prices)


@pytest.mark.parametrize(
    ("forge", "messages"),
    [
        (wrong_price, ["the formula price is stored as 4.71, but replays as 4.70"]),
        (
            wrong_input,
            ["InvG is stored as 106.07, but replays as 104.93", "as no stored observation"],
        ),
    ],
)
def test_a_run_that_does_not_follow_from_its_inputs_is_found(updated, forge, messages):
    with updated.state().writing() as (state, writer):
        records, rows = state.stored("swu"), NewRows(state.records)
        run = records.load(state.schedule("swu").periods[0].run.run_id)
        rows.add(replace(forge(run), stored_as=None))
        commit_rows(writer, [rows.take()])
    result = updated("verify")
    assert result.status == 1
    assert [text for text in messages if text not in result.err] == []


def corrected(query, text):
    """The draft of 2021-08-16 is off the calendar, and wrongly overrode approved prices."""
    if re.search(" FROM (contract_)?prices ", query):
        return re.sub("^t,(a,)?2021-08-16,.*\n", "", text, flags=re.M)
    return text.replace("2021-08-16,Made up,draft,true,", "2021-08-16,Made up,draft,false,")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_workspace_of_each_format_version_opens_whole(released, tmp_path, version):
    home = released(version)
    answers = json.loads((tmp_path / "answers.json").read_text())
    assert len(answers) >= 10
    if version == 1:
        answers = {query: corrected(query, text) for query, text in answers.items()}
    discarded = re.compile("^(.*,2021-08-17,.*?),draft,", re.M)  # which now counts as lapsed
    answers = {query: discarded.sub(r"\1,lapsed,", text) for query, text in answers.items()}
    assert {query: home.ok("sql", query, "--csv").out for query in answers} == answers
    home.ok("verify")
    assert "(none new)" in home.ok("run", "--until", "2022-12-31").out
    home.load("eex.ecarbix,2022-12,36\nppi.gas_commerce,2022-12,200,2021")
    home.ok("run", "--until", "2023-12-31")
    home.ok("compact")
    home.ok("verify")


@pytest.mark.parametrize("version", [1, 2])
def test_prices_stored_without_bands_by_go_by_load_beside_newer_ones(released, version):
    home = released(version)
    query = (
        "SELECT DISTINCT tariff, band, bands_by, up_to FROM prices WHERE price = 'AP' ORDER BY ALL"
    )
    by_load = [("t", "1", "kW", "20"), ("t", "2", "kW", "")]
    assert home.sql(query) == by_load
    home.write("tariffs/u.toml", recipe("nach Zählergröße").replace("MP", "AP"))
    home.ok("run", "u")
    home.ok("compact")
    assert home.sql(query)[:3] == [*by_load, ("u", "1", "qp", "2.5")]
