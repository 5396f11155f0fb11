"""What the tasks decide, without Airflow: what has changed, what is late, whom to ask."""

from datetime import UTC, date, datetime

import pytest

from heatprice.scheduling import tasks as scheduled
from heatprice.scheduling.assets import asset_versions, changed
from heatprice.scheduling.review import Review, drafts_to_ask

JULY = date(2021, 7, 1)


def at(day):
    return datetime.fromisoformat(f"{day}T10:00").replace(tzinfo=UTC)


def revise_gas(home):
    assert home.load("ppi.gas_power_plants,2021-03,99.9,2015,,final").status == 0


def drafts(home, today=JULY):
    state = home.state()
    records, schedule = state.stored("swu"), state.workspace.settings.schedule.of("swu")
    return list(drafts_to_ask(records, schedule, today)), records


def test_only_what_changed_is_announced(updated):
    def news(change):
        before = asset_versions(updated.state())
        change()
        return changed(before, asset_versions(updated.state()))

    assert news(lambda: revise_gas(updated)) == ["heatprice.series.ppi.gas_power_plants"]
    assert news(lambda: revise_gas(updated)) == []
    assert news(lambda: updated.ok("run")) == []
    edit = ("tariffs/wesel.toml", "valid_from", "# edited\nvalid_from")
    assert news(lambda: updated.edit(*edit)) == ["heatprice.tariff.wesel"]
    approve = ("approve", "swu", "--on", JULY, "--by", "A", "--accept-flags")
    assert news(lambda: updated.ok(*approve)) == ["heatprice.tariff.swu"]
    assert news((updated.path / "tariffs/wesel.toml").unlink) == []


@pytest.mark.parametrize(
    ("settings", "today", "late"),
    [
        ("", "2021-09-25", False),
        ("", "2021-09-26", True),
        ("", "2021-11-20", True),
        ("tariffs.swu.deadline_days = -10", "2021-10-10", False),
        ("tariffs.swu.deadline_days = -10", "2021-10-11", True),
        ("deadlines = false", "2021-11-20", False),
    ],
)
def test_a_run_is_late_from_its_deadline_on(updated, settings, today, late):
    updated.write("heatprice.toml", f"[schedule]\n{settings}")

    first = next(scheduled.waits(updated.state(at(today)), "swu", None))

    assert (first.run.on, first.late) == (date(2021, 10, 1), late)
    assert "ppi.gas_power_plants 2021-04..2021-06" in str(first)


def test_a_person_is_asked_until_the_draft_is_approved_and_again_if_its_price_moves(updated):
    [draft], _ = drafts(updated)
    updated.ok("approve", "swu", "--on", JULY, "--by", "Controlling", "--accept-flags")
    asked, records = drafts(updated)
    assert (asked, draft.settled(records)) == ([], "swu, 2021-07-01: approved by Controlling.")

    updated.edit("tariffs/swu.toml", "valid_from", "# edited\nvalid_from")
    updated.ok("run", "swu")
    assert drafts(updated)[0] == []

    revise_gas(updated)
    updated.ok("run", "swu")
    [revised], records = drafts(updated, date(2030, 1, 1))
    review = Review.of(revised, records)
    assert review.subject == "Replace the approved prices of swu from 2021-07-01?"
    assert [line.split()[:3] for line in review.text().splitlines() if line.startswith("AP")] == [
        ["AP", "ct/kWh", "4.70"]
    ]
    assert revised.key(records) != draft.key(records)


def test_a_replaced_draft_is_settled(updated):
    [draft], _ = drafts(updated)
    revise_gas(updated)
    updated.ok("run", "swu")
    [newer], records = drafts(updated)
    assert draft.settled(records).endswith(f"has been replaced by run {newer.run_id}.")


def test_approval_can_be_turned_off(updated):
    updated.write("heatprice.toml", "schedule.approval = false")
    assert drafts(updated)[0] == []


def test_users_text_is_no_markdown_in_a_question(updated):
    updated.edit("tariffs/swu.toml", "Fernwärme, SWU", "![x](y) | <b>")
    updated.ok("run", "swu")
    [draft], records = drafts(updated)
    assert r"\!\[x\]\(y\) \| \<b\>" in Review.of(draft, records).markdown("/")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('cron.inbox = "hourly"', "is not a cron line"),
        ('mail_to = ["office"]', "is not a mail address"),
        ("lead_day = 3", '"lead_days"'),
    ],
)
def test_a_wrong_setting_is_named_before_airflow_starts(empty, setting, message):
    empty.write("heatprice.toml", f"[schedule]\n{setting}")
    result = empty("airflow")
    assert (result.status, message in result.err) == (2, True)
