"""Which Assets are announced after a change, with the tasks run as their DAGs would run them."""

import pytest

from heatprice.jobs.scheduling import tasks
from heatprice.jobs.scheduling.announcements import announcement
from heatprice.jobs.scheduling.change_alerts import tell_new_differences
from heatprice.jobs.scheduling.plan import PRICED
from heatprice.ledger.done import DoneList
from support.small import APRIL, OCTOBER, TARIFF

SERIES, OWN = "heatprice.series.eex.ecarbix", "heatprice.tariff.t"


class Scheduler:
    def __init__(self, home):
        self.home, self.versions, self.questions = home, {}, set()

    def announce(self, busy=()):
        """The Assets that are emitted; None if the announcement is skipped."""
        if news := announcement(
            self.home.state(), self.versions, busy.__contains__, self.questions.issuperset
        ):
            self.versions = news.versions
            return news.assets
        return None

    def price(self, tariff="t"):
        return tasks.price(self.home.state(), tariff, None)

    def publish(self):
        for task in ("publish", "ask"):
            with tasks.marked_as_published(self.home.state(), task):
                pass


@pytest.fixture
def scheduler(small):
    """One that has caught up."""
    scheduler = Scheduler(small)
    assert scheduler.announce() == [SERIES, OWN]
    scheduler.price()
    scheduler.publish()
    assert scheduler.announce() is None
    return scheduler


def test_a_new_value_starts_one_run_and_the_draft_that_it_stores_starts_no_other(scheduler, small):
    small.load("eex.ecarbix,2023-07,96")
    assert scheduler.announce() == [SERIES]
    scheduler.price()
    assert small.sql(f"SELECT net FROM prices WHERE valid_from = '{OCTOBER}'") == [("12",)]
    assert scheduler.announce() == []
    scheduler.publish()
    assert scheduler.announce() is None

    small.load("eex.ecarbix,2023-07,96")

    assert scheduler.announce() == []  # the delivery is on record, and is only published


def test_a_deleted_question_starts_the_publishing_dag_until_it_is_no_longer_wanted(
    scheduler, small
):
    scheduler.questions |= {"one", "two"}
    tasks.note_questions(small.state(), {"one", "two"})
    assert scheduler.announce() is None
    scheduler.questions.remove("two")
    assert scheduler.announce() == []
    tasks.note_questions(small.state(), {"one"})
    assert scheduler.announce() is None


def test_only_the_tariff_that_was_edited_or_approved_is_announced(scheduler, small):
    small.write("tariffs/other.toml", TARIFF)
    assert scheduler.announce() == ["heatprice.tariff.other"]
    scheduler.price("other")
    small.edit("tariffs/t.toml", "valid_from", "# edited\nvalid_from")
    assert scheduler.announce() == [OWN]
    scheduler.price()
    small.ok("approve", "t", "--on", OCTOBER, "--by", "A")
    assert scheduler.announce() == [OWN]


def test_a_tariff_that_was_broken_and_mended_between_two_announcements_is_behind(scheduler, small):
    small.edit("tariffs/t.toml", "valid_from", "valid_form")
    assert scheduler.price() != []
    small.edit("tariffs/t.toml", "valid_form", "valid_from")

    assert scheduler.announce(busy=["heatprice_price_t"]) is None
    assert scheduler.announce() == [OWN]


def test_a_tariff_is_priced_again_after_an_upgrade(scheduler, monkeypatch):
    monkeypatch.setattr("heatprice.ledger.state.code_hash", lambda: "another release")
    assert scheduler.announce() == [OWN]


@pytest.mark.parametrize(
    ("setting", "assets"),
    [
        ("tariffs.t.deadline_days = 9", [OWN]),
        ("tariffs.T.deadline_days = 9", [OWN]),
        ("tariffs.other.deadline_days = 9", []),
        ('mail_to = ["office@example.org"]', []),
    ],
)
def test_a_setting_starts_only_the_tariffs_that_it_concerns(scheduler, small, setting, assets):
    small.write("heatprice.toml", f"schedule.{setting}")
    assert scheduler.announce() == assets


def test_a_removed_tariff_is_announced_once_and_forgotten_without_stored_runs(scheduler, small):
    small.write("tariffs/broken.toml", "no tariff")
    scheduler.price("broken")
    for name in ("t", "broken"):
        (small.path / f"tariffs/{name}.toml").unlink()

    assert scheduler.announce() == [OWN]

    for name in ("t", "broken"):
        tasks.note_removal(small.state(), name)
    assert DoneList(small.state().workspace.cache, PRICED).names == ["t"]
    assert scheduler.announce() == []


@pytest.mark.database
def test_publishing_is_started_until_it_has_succeeded_and_its_file_is_there(scheduler, small):
    with pytest.raises(OSError, match="full"), tasks.marked_as_published(small.state(), "publish"):
        raise OSError("full")
    assert scheduler.announce() == []
    scheduler.publish()
    assert scheduler.announce() is None
    (small.path / "heatprice.duckdb").unlink()
    assert scheduler.announce() == []


EXPORT = '[exports.b]\nfile = "exports/p.csv"\nread_back = "back.csv"\nhistory = true\n'


@pytest.mark.parametrize("name", ["layouts/ours.toml", "back.csv", "logo.svg"])
def test_a_file_that_exports_or_the_website_are_made_from_starts_publishing(name, scheduler, small):
    small.write("heatprice.toml", f'documents.logo = "logo.svg"\n{EXPORT}')
    small.write("logo.svg", "<svg/>")
    scheduler.publish()
    assert scheduler.announce() is None
    small.write(name, "<svg />")
    assert scheduler.announce() == []


def test_what_is_uploaded_has_a_version_that_only_its_content_changes(small):
    def versions():
        return tasks.publish(small.state())[0]

    small.write("heatprice.toml", f"website.publish = true\n{EXPORT}")
    assert set(versions()) == {"heatprice.export.b"}  # an upload would empty the web server
    small.approve("t", APRIL)  # the command writes the files first
    first = versions()
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    assert versions() == first
    small.approve("t", OCTOBER)
    changed = {name for name, version in versions().items() if version != first[name]}
    assert changed == {"heatprice.public", "heatprice.export.b"}


def test_billing_that_differs_is_told_once_and_again_when_it_comes_back(small):
    def told(content, *, reached=True):
        small.write("back.csv", content)
        faults = []
        tell_new_differences(small.state(), lambda e: faults.append(e.billing_fault) or reached)
        return faults

    small.write("heatprice.toml", EXPORT)
    small.approve("t", APRIL)
    small.approve("t", OCTOBER)
    right = (small.path / "exports/p.csv").read_text(encoding="utf-8")
    wrong, one = right.replace("11.00", "11.10"), ["billing has 1 difference"]
    head, *rows = wrong.splitlines()

    assert told(right) == []
    assert [told(wrong, reached=False), told(wrong), told(wrong)] == [one, one, []]
    assert told("\n".join([head, *reversed(rows)])) == []
    assert [told(right), told(wrong)] == [[], one]
    assert told("nothing") == ["its read-back file cannot be compared"]
