"""What an answer to Airflow's question does, and when the question is put anew."""

from datetime import date

import pytest

from heatprice.jobs.approval.deciding import Decision
from heatprice.jobs.scheduling.answers import (
    NotAnApproverError,
    RefusedAnswerError,
    store_answer,
)
from heatprice.jobs.scheduling.drafts import Draft
from heatprice.ledger.review import Review
from heatprice.present.review import question_blocks, review_blocks
from heatprice.present.terminal import to_text
from indexfeed.core.errors import InputError
from support.small import APRIL, OCTOBER

ON = ("t", "--on", OCTOBER)


def question(home):
    state = home.state()
    return Draft.of(state, "t", state.records.of("t").newest[date.fromisoformat(OCTOBER)])


def answer(home, draft, by, *, approves=True, **more):
    store_answer(
        home.state(), draft, Decision(by, account=f"airflow:id-{by}", **more), approves=approves
    )


def approvers(home):
    return [each.by for each in home.state().records.of("t").approvals]


def revise(home):
    home.load("eex.ecarbix,2023-07,89.6")


def misprint(home):
    home.edit(
        "tariffs/t.toml", "decimals = 2", f"decimals = 2\n[[printed]]\non = {OCTOBER}\nnet.AP = 12"
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (revise, "will give a new draft"),
        (lambda home: (revise(home), home.ok("run")), "has been replaced"),
        (lambda home: home.edit("tariffs/t.toml", "base = 10", "base = 11"), "a new draft"),
        (misprint, "The doubts, "),
        (lambda home: home.ok("reject", *ON, "--by", "B", "--why", "high"), "rejected since"),
        (lambda home: home.load("law.vat_heat,2024-01-01,10"), "their VAT"),
        (lambda home: (home.load("eex.ecarbix,2023-01,81"), home.ok("run")), "the old prices"),
    ],
    ids=["a value", "a newer run", "the tariff", "a doubt", "a rejection", "VAT", "old prices"],
)
def test_an_answer_to_an_outdated_question_approves_nothing(small, change, cause):
    asked = question(small)
    change(small)
    with pytest.raises(RefusedAnswerError, match=cause):
        answer(small, asked, "A", why="seen", accept_flags=True, accept_doubts=["printed:AP"])
    assert approvers(small) == []


def test_an_answer_that_a_broken_file_has_held_up_is_not_for_the_price_after_the_mend(small):
    asked = question(small)
    small.edit("tariffs/t.toml", "base = 10", "base = 11,000")
    with pytest.raises(InputError) as held_up:
        answer(small, asked, "A")
    assert not isinstance(held_up.value, RefusedAnswerError)
    assert asked.successor(small.state()) is None

    small.edit("tariffs/t.toml", "11,000", "11.0")

    with pytest.raises(RefusedAnswerError):
        answer(small, asked, "A")
    assert approvers(small) == []


def test_the_question_follows_decisions_and_settings_and_says_what_is_needed(small):
    asked, keys = question(small), set()

    def row():
        nonlocal asked
        state = small.state()
        keys.add(asked.key(state.records.of("t")))
        asked = asked.successor(state)
        assert asked.key(state.records.of("t")) not in keys
        assert (Draft.from_conf(asked.conf), asked.successor(state)) == (asked, None)
        return asked.label(state).removeprefix(f"t, {OCTOBER}: ")

    small.write("heatprice.toml", "approval.required = 3")
    assert row() == "3 people must approve"
    small.ok("approve", *ON, "--by", "A")
    assert row() == "approved so far by A; 2 more must approve"
    small.write("heatprice.toml", "approval.required = 2")
    assert row() == "approved so far by A; 1 more must approve"
    small.write("heatprice.toml", 'approval.required = 2\nschedule.approvers = ["B"]')
    assert row() == "approved so far by A; 1 more must approve"
    answer(small, asked, "B", approves=False)
    assert asked.rejected(small.state()) == f"t, {OCTOBER}: rejected by B."
    assert row() == "rejected by B, and asked again; 2 people must approve"
    assert asked.rejected(small.state()) is None


def test_the_question_is_put_anew_when_the_old_prices_that_it_shows_change(small):
    asked = question(small)
    small.load("eex.ecarbix,2023-01,81")
    small.ok("run")
    assert asked.successor(small.state()).run_id == asked.run_id


def test_the_question_names_no_contract_since_viewers_can_read_it(small):
    per_contract = 'decimals = 2\n[price.GP]\nunit = "EUR/month"\nbase = "per contract"'
    small.edit("tariffs/t.toml", "decimals = 2", per_contract)

    def texts(base):
        small.write("contracts/t.csv", f"contract,price,valid_from,base\nK4711,GP,{APRIL},{base}")
        small.ok("run")
        review = Review(small.state(), "t", question(small).run_id)
        return to_text(review_blocks(review)), to_text(question_blocks(review))

    draft = texts("123.45")
    small.ok("approve", *ON, "--by", "A")

    for whole, asked in (draft, texts("123.46")):
        assert ["K4711" in whole, "123.4" in whole] == [True, True]
        assert ["K4711" in asked, "123.4" in asked] == [False, False]
        assert "GP by contract: the run's page shows these prices" in asked


def test_a_question_of_the_last_release_is_put_anew(small):
    asked = question(small)
    old = Draft.from_conf({"tariff": "t", "on": OCTOBER, "run": asked.run_id, "doubts": ""})
    assert old.successor(small.state()) == asked


def test_a_second_approval_by_one_person_is_refused_but_their_rejection_is_not(small):
    small.write("heatprice.toml", "approval.required = 2")
    first = question(small)
    answer(small, first, "A")
    answer(small, first, "A")  # a task's second try

    with pytest.raises(RefusedAnswerError, match="A has approved already"):
        answer(small, question(small), "A")
    answer(small, question(small), "A", approves=False)

    assert approvers(small) == ["A"]
    assert small.sql("SELECT rejected_by, account FROM rejections") == [("A", "airflow:id-A")]


def test_after_fewer_are_required_one_click_confirms_the_approval(small):
    small.write("heatprice.toml", "approval.required = 2")
    answer(small, question(small), "A")
    small.write("heatprice.toml", "approval.required = 1")
    asked = question(small)
    assert asked.label(small.state()).endswith("approved so far by A; one click confirms that")

    answer(small, asked, "A")

    assert asked.settled(small.state()) == f"t, {OCTOBER}: approved by A."


@pytest.mark.parametrize("approves", [True, False])
def test_todays_approvers_count_and_not_those_that_the_question_was_put_to(small, approves):
    small.write("heatprice.toml", 'schedule.approvers = ["A"]')
    asked = question(small)
    small.write("heatprice.toml", 'schedule.approvers = ["B"]')

    with pytest.raises(NotAnApproverError):
        answer(small, asked, "A", approves=approves)
    answer(small, asked, "B", approves=approves)

    assert [each.by for each in asked.decided_since(small.state())] == ["B"]
