"""An approved price never moves unless someone approves another."""

import pytest

from support.paths import real

SWU = ("swu", "--on", "2021-07-01")
SWU_AP = "SELECT net, status FROM prices WHERE tariff = 'swu' AND price = 'AP'"
REVISED = "\n".join(
    f"ppi.gas_power_plants,2021-0{month},{value},2015"
    for month, value in ((1, "82.6"), (2, "88.0"), (3, "86.4"))
)


def approve(home, tariff, _, on, *options):
    return home.approve(tariff, on, *options)


def test_the_real_revision_leaves_swus_approved_price_standing(updated):
    approve(updated, *SWU)
    updated.ok("import", real("destatis/series.csv"))
    updated.ok("run")
    assert updated.sql(SWU_AP) == [("4.7", "approved")]
    words = updated.ok("diff", *SWU).words
    assert "AP Arbeitspreis ct/kWh 4.70 4.74 +0.04 +0.85 5.59 5.64" in words
    for month in ("2021-01 79.8 82.6", "2021-02 85.1 88.0", "2021-03 83.5 86.4"):
        assert f"EG ppi.gas_power_plants {month} printed final" in words
    assert words.count(" printed final ") == 3
    assert "AP EG 80.20 81.63 4.70 -> 4.74" in words


def test_an_approval_records_who_why_and_the_flags(updated):
    refused = updated("approve", *SWU, "--by", "the tester")
    assert refused.status == 2
    assert "printed: eex.ecarbix 2020-10..2021-03" in refused.err
    assert updated.sql(SWU_AP) == [("4.7", "draft")]
    for _ in range(2):
        updated.ok("approve", *SWU, "--by", "the tester", "--why", "as printed", "--accept-flags")
    assert updated.sql("SELECT approved_by, reason, accepted_flags FROM approvals") == [
        ("the tester", "as printed", "printed")
    ]


def test_a_revision_shows_in_status_and_counts_once_it_is_approved(updated):
    approve(updated, *SWU)
    updated.load(REVISED)
    assert (
        "AP 4.70 -> 4.74; changed: ppi.gas_power_plants 2021-01..2021-03"
        in updated.ok("status").out
    )
    updated.ok("update")
    assert "round(4.70416142…, 2) = 4.70" in updated.ok("explain", *SWU).out
    approve(updated, *SWU)
    assert updated.sql(SWU_AP) == [("4.74", "approved")]
    assert updated.sql("SELECT count(*) FROM approvals") == [("2",)]


@pytest.mark.parametrize(
    ("old", "new"),
    [("base = 4.89", "base = 5.89"), ("[price.AP]", "[broken"), ("2021-07-01", "2021-10-01")],
)
def test_no_edit_of_the_tariff_moves_an_approved_price(updated, old, new):
    approve(updated, *SWU)
    updated.edit("tariffs/swu.toml", old, new)
    updated("update")
    assert updated.sql(f"{SWU_AP} AND valid_from = '2021-07-01'") == [("4.7", "approved")]
    updated("discard", *SWU, "--why", "trying")
    assert updated.sql(f"{SWU_AP} AND valid_from = '2021-07-01'") == [("4.7", "approved")]


def test_diff_shows_an_edit_before_it_has_been_run(updated):
    approve(updated, *SWU)
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    words = updated.ok("diff", *SWU).words
    assert "New: not stored yet" in words
    assert "-base = 4.89 +base = 5.89" in words
    assert "AP AP0 4.89 5.89 4.70 -> 5.67" in words


def test_only_the_run_that_was_looked_at_can_be_approved(updated):
    [(seen,)] = updated.sql("SELECT run_id FROM runs WHERE tariff = 'swu'")
    updated.load(REVISED)
    arguments = ("approve", *SWU, "--by", "the tester", "--accept-flags")
    assert "have changed since it was run" in updated(*arguments).err
    updated.ok("run")
    assert f"not {seen}" in updated(*arguments, "--run", seen).err
    assert updated("approve", "luenen", "--on", "2022-01-01", "--by", "the tester").status == 3
    assert updated.sql("SELECT count(*) FROM approvals") == [("0",)]
    assert "round(4.70416142…, 2)" in updated.ok("explain", *SWU, "--run", seen).out


def test_approving_changes_no_later_draft_that_already_agrees(made_up):
    before = made_up.sql("SELECT run_id FROM runs ORDER BY run_id")
    for tariff, on in (
        ("luedenscheid", "2025-10-01"),
        ("wesel", "2023-04-01"),
        ("swu", "2024-01-01"),
    ):
        approve(made_up, tariff, "--on", on)
    made_up.ok("run", "--until", "2026-10-01")
    assert made_up.sql("SELECT run_id FROM runs ORDER BY run_id") == before


LUEDENSCHEID_AP = (
    "SELECT net FROM prices WHERE tariff = 'luedenscheid' AND price = 'AP' AND valid_from = '{}'"
)


@pytest.mark.parametrize("change", ["a value", "the formula"])
def test_a_later_run_repeats_the_approved_price_of_its_adjustment(made_up, change):
    approve(made_up, "luedenscheid", "--on", "2025-10-01")
    if change == "a value":
        made_up.load("eex.kwk_index,2025-Q1,150")
    else:
        made_up.edit("tariffs/luedenscheid.toml", "round(0.019 * (KWK - KWK0), 6)", "0")
    made_up.ok("run", "luedenscheid")
    assert made_up.sql(LUEDENSCHEID_AP.format("2026-01-01")) == [("6.059",)]
    assert "6.059" in made_up.ok("explain", "luedenscheid", "--on", "2026-01-01").out
    made_up.ok("verify")

    assert (
        "2026-01-01 builds on these prices"
        in approve(made_up, "luedenscheid", "--on", "2025-10-01").out
    )
    revised = made_up.sql(LUEDENSCHEID_AP.format("2025-10-01"))
    assert made_up.sql(LUEDENSCHEID_AP.format("2026-01-01")) == revised != [("6.059",)]


def test_as_of_brings_back_the_values_the_text_and_the_approvals_of_the_time(updated):
    [(then, run_id)] = updated.sql("SELECT computed_at, run_id FROM runs WHERE tariff = 'swu'")
    updated.load(REVISED)
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    updated.ok("update")
    approve(updated, *SWU)
    assert f"stored as run {run_id}" in updated.ok("run", *SWU, "--as-of", then).out
    assert f"draft, run {run_id}" in updated.ok("explain", *SWU, "--as-of", then).out


def test_a_withdrawn_import_gives_way_to_the_earlier_values(updated):
    updated.load(REVISED)
    updated.ok("update")
    [(then,)] = updated.sql("SELECT max(computed_at) FROM runs")
    updated.ok(
        "withdraw", updated.path.parent / "upload.csv", "--by", "the tester", "--why", "wrong row"
    )
    updated.ok("update")
    assert updated.sql(SWU_AP) == [("4.7", "draft")]
    assert updated.sql("SELECT value FROM series_history WHERE withdrawn_at IS NOT NULL") == [
        ("82.6",),
        ("88",),
        ("86.4",),
    ]
    assert "ct/kWh 4.74" in updated.ok("run", *SWU, "--as-of", then).words
    updated.load(REVISED)
    updated.ok("update")
    assert updated.sql(SWU_AP) == [("4.74", "draft")]
    updated.ok("verify")


def test_withdrawing_discards_drafts_and_names_the_approved_prices_that_stand(made_up):
    approve(made_up, "dreckwege", "--on", "2023-04-01")
    series = ("--series", "ppi.gas_commerce")
    done = made_up.ok("withdraw", "made-up-values.csv", *series, "--by", "the tester", "--why", "x")
    assert "approved prices of dreckwege, 2023-04-01 used these values, and stand" in done.err
    assert ("2024-04-01",) in made_up.sql(
        "SELECT valid_from FROM discards WHERE tariff = 'dreckwege'"
    )
    made_up.ok("run", "dreckwege")
    assert made_up.sql(
        "SELECT DISTINCT valid_from FROM prices WHERE tariff = 'dreckwege' ORDER BY 1"
    ) == [
        ("2021-01-01",),
        ("2023-04-01",),
    ]


def test_a_withdrawn_inbox_file_stays_withdrawn(updated):
    updated.ok("withdraw", "printed-values.csv", "--by", "the tester", "--why", "x")
    updated.ok("update")
    assert updated.sql("SELECT count(*) FROM series_values WHERE quality = 'printed'") == [("0",)]


def test_withdrawing_names_a_later_file_that_only_confirmed_its_values(empty):
    empty.load("ppi.gas_commerce,2022-01,100,2015\nppi.gas_commerce,2022-02,120,2015")
    empty.load("ppi.gas_commerce,2022-01,100,2015")
    arguments = ("--by", "the tester", "--why", "x")
    assert "came in more than once" in empty("withdraw", "upload.csv", *arguments).err
    [(first,)] = empty.sql("SELECT raw_sha256 FROM deliveries ORDER BY received_at LIMIT 1")
    assert "If it is right, import it again" in empty.ok("withdraw", first[:10], *arguments).err


def test_a_carried_draft_survives_an_update_and_can_be_approved(made_up):
    made_up.load("law.behg_price,2027,60\nswu.gas_share_ets,2026,0.8\nswu.gas_share_behg,2026,0.4")
    which = ("swu", "--on", "2027-04-01")
    assert made_up("run", *which).status == 3
    assert "carried" in made_up.ok("run", *which, "--carry-forward").out
    made_up.ok("run", "swu", "--until", "2027-04-01")
    approve(made_up, *which)
    assert made_up.sql(f"{SWU_AP} AND valid_from = '2027-04-01'")[0][1] == "approved"
    made_up.ok("verify")


def test_approving_says_which_prices_it_replaces_or_that_it_changes_none(small):
    assert "What has changed" not in small.approve("t", "2023-10-01").words
    assert "were approved already" in small.approve("t", "2023-10-01").words
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    said = small.approve("t", "2023-10-01").words
    assert "AP ct/kWh 11.00 12.00 +1.00" in said.partition("What has changed in the approved")[2]
    assert "approved already" not in said
