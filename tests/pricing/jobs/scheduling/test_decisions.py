"""What the tasks decide, without Airflow: what has changed, what is late, whom to ask."""

from datetime import UTC, date, datetime

import pytest

from heatprice.jobs import deadlines
from heatprice.jobs.approval.deciding import Decision, reject
from heatprice.jobs.scheduling.drafts import drafts_to_ask
from heatprice.jobs.scheduling.failures import once_a_day
from heatprice.ledger.review import Review
from heatprice.present.markdown import to_markdown
from heatprice.present.review import question_blocks, question_subject
from heatprice.present.terminal import to_text

JULY = date(2021, 7, 1)


def at(day):
    return datetime.fromisoformat(f"{day}T10:00").replace(tzinfo=UTC)


def revise_gas(home):
    assert home.load("ppi.gas_power_plants,2021-03,99.9,2015,,final").status == 0


def drafts(home, today="2021-07-01"):
    state = home.state(at(today))
    return list(drafts_to_ask(state, "swu")), state


def test_a_failure_is_told_once_a_day_and_again_if_nobody_was_reached(empty):
    cache = empty.state().workspace.cache
    turns = [(1, "a", False), (1, "a", True), (1, "a", True), (1, "b", True), (2, "a", True)]

    told = [
        once_a_day(cache, date(2026, 1, day), text, lambda reached=reached: reached)
        for day, text, reached in turns
    ]

    assert told == [True, True, False, True, True]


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

    waits = deadlines.waits(updated.state(at(today)), "swu", None)
    first = next(wait for wait in waits if wait.awaited == "values")

    assert (first.run.on, first.late) == (date(2021, 10, 1), late)
    assert "ppi.gas_power_plants 2021-04..2021-06" in str(first)


def test_a_person_is_asked_until_the_draft_is_approved_and_again_if_its_price_moves(updated):
    [draft], _ = drafts(updated)
    updated.ok("approve", "swu", "--on", JULY, "--by", "Controlling", "--accept-flags")
    asked, state = drafts(updated)
    assert (asked, draft.settled(state)) == ([], "swu, 2021-07-01: approved by Controlling.")

    updated.edit("tariffs/swu.toml", "valid_from", "# edited\nvalid_from")
    updated.ok("run", "swu")
    assert drafts(updated)[0] == []

    revise_gas(updated)
    updated.ok("run", "swu")
    [revised], state = drafts(updated, "2030-01-01")
    review = Review(state, "swu", revised.run_id)
    assert question_subject(review) == "Replace the approved prices of swu from 2021-07-01?"
    lines = to_text(question_blocks(review)).splitlines()
    first = next(line for line in lines if line.startswith("AP"))
    assert first.split()[:4] == ["AP", "Arbeitspreis", "ct/kWh", "4.70"]
    records = state.stored("swu")
    assert revised.key(records) != draft.key(records)


def test_a_replaced_draft_is_settled(updated):
    [draft], _ = drafts(updated)
    revise_gas(updated)
    updated.ok("run", "swu")
    [newer], state = drafts(updated)
    assert draft.settled(state).endswith(f"has been replaced by run {newer.run_id}.")


def test_nobody_is_asked_about_a_rejected_draft_or_a_removed_tariff(updated):
    [draft], state = drafts(updated)
    reject(state, "swu", JULY, Decision("Controlling"))
    asked, state = drafts(updated)
    assert (asked, draft.rejected(state)) == ([], "swu, 2021-07-01: rejected by Controlling.")

    (updated.path / "tariffs/swu.toml").unlink()

    assert "the tariff has ended" in draft.settled(updated.state())


def test_a_draft_is_not_current_while_its_tariff_is_broken_or_its_values_have_moved(updated):
    [draft], state = drafts(updated)
    assert draft.is_current(state)
    updated.edit("tariffs/swu.toml", "valid_from", "valid_form")
    assert not draft.is_current(updated.state())
    updated.edit("tariffs/swu.toml", "valid_form", "valid_from")
    revise_gas(updated)
    assert not draft.is_current(updated.state())


def test_long_after_its_end_a_tariff_is_neither_late_nor_asked_about(updated):
    updated.edit("tariffs/swu.toml", "valid_from", "valid_until = 2021-12-31\nvalid_from")
    updated.ok("run", "swu")

    def open_on(day):
        waits = list(deadlines.waits(updated.state(at(day)), "swu", None))
        return len(waits), len(drafts(updated, day)[0])

    assert (open_on("2021-12-31"), open_on("2022-01-01")) == ((1, 1), (0, 0))


def test_approval_can_be_turned_off(updated):
    updated.write("heatprice.toml", "schedule.approval = false")
    assert drafts(updated)[0] == []


def test_users_text_is_no_markdown_in_a_question(updated):
    updated.edit("tariffs/swu.toml", "Fernwärme, SWU", "![x](y) | <b>")
    updated.ok("run", "swu")
    [draft], state = drafts(updated)
    question = to_markdown(question_blocks(Review(state, "swu", draft.run_id)), "/")
    assert r"\!\[x\]\(y\) \| \<b\>" in question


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
