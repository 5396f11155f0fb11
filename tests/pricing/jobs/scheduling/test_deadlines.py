"""What is late, by the alert, the page and `status` alike. All figures are made up."""

from datetime import UTC, date, datetime, time, timedelta

import pytest

from heatprice.jobs import deadlines
from heatprice.jobs.scheduling.plan import last_good_settings
from heatprice.web.worklist import Topic, Worklist
from indexfeed.core.periods import add_months, german_day
from support import page

TODAY = german_day(datetime.now(UTC))
TOMORROW = TODAY + timedelta(days=1)
FIXED = 'name = "Made up"\nvalid_from = {}\nprice.P = {{ unit = "ct/kWh", base = 10 }}'
INDEXED = """
    name = "Made up"
    valid_from = 2040-01-01
    adjust_months = [1]
    index.X = {{ series = "{}", window = "{} for 2040-01" }}
    price.P = {{ unit = "ct/kWh", formula = "X / 100", decimals = 2 }}
"""


def waits(home, today):
    """Each wait's subject, deadline and lateness, once the page has been found to agree."""
    state = home.state(datetime.combine(today, time(10), UTC))
    found = list(deadlines.waits(state, "t", None))
    on_page = [str(item) for item in Worklist(state, ["t"]).about(Topic.LATE) if item.late]
    assert on_page == [str(wait) for wait in found if wait.late]
    return [(wait.awaited, wait.deadline, wait.late) for wait in found]


def drafted(home, on):
    home.write("tariffs/t.toml", FIXED.format(on))
    home.ok("run", "t", "--on", on)
    return home


@pytest.mark.parametrize(
    ("series", "window", "deadline", "late"),
    [
        ("law.behg_price", "2040-01", date(2039, 12, 27), True),
        ("law.behg_price", "2040", date(2039, 12, 27), True),
        ("eex.ecarbix", "2040-01", date(2039, 12, 27), True),
        ("eex.ecarbix", "2040-01..2040-02", date(2040, 6, 28), False),
    ],
)
def test_only_a_window_beyond_the_month_defers_the_deadline(empty, series, window, deadline, late):
    empty.write("tariffs/t.toml", INDEXED.format(series, window))
    assert waits(empty, date(2039, 12, 31)) == [("values", deadline, late)]


def test_a_draft_is_late_from_its_deadline_until_it_is_approved(empty):
    home, deadline = drafted(empty, TOMORROW), TOMORROW - timedelta(days=5)
    late = [("approval", deadline, True)]
    assert waits(home, deadline - timedelta(days=1)) == [("approval", deadline, False)]
    assert waits(home, TODAY) == waits(home, TOMORROW) == late
    assert f"Deadline for the approval of {TOMORROW}: {deadline}. Late." in home.ok("status").words
    shown = page.words(home, "", today=None)
    assert "1 Needs you 1 draft 1 Late" in shown
    assert f"Made up late deadline {deadline}" in shown

    home.ok("reject", "t", "--on", TOMORROW, "--by", "Erika Muster", "--why", "too dear")
    assert waits(home, TODAY) == late
    home.ok("approve", "t", "--on", TOMORROW, "--by", "Erika Muster")
    assert waits(home, TODAY) == []


def test_without_approval_a_draft_is_never_late(empty):
    empty.write("heatprice.toml", "schedule.approval = false")
    assert waits(drafted(empty, TOMORROW), TODAY) == []


def test_prices_that_began_before_the_first_run_have_a_week_to_be_approved(empty):
    home, deadline = drafted(empty, add_months(TODAY, -4)), TODAY + timedelta(days=7)
    assert waits(home, TODAY) == [("approval", deadline, False)]
    assert waits(home, deadline) == [("approval", deadline, True)]


@pytest.mark.parametrize(
    ("was_read", "slip"),
    [(True, "lead_dys = 3"), (True, "[unclosed"), (False, "[documents]\nnme = 'x'")],
)
def test_a_slip_in_the_settings_keeps_the_recipients(empty, was_read, slip):
    def recipients(text):
        empty.write("heatprice.toml", f"[schedule]\nmail_to = ['office@example.org']\n{text}")
        return last_good_settings(empty.state().workspace).schedule.mail_to

    if was_read:
        recipients("")
    assert recipients(slip) == ("office@example.org",)
