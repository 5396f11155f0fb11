"""What a user may not see reaches them by no address. All values are made up."""

import io
import re
import zipfile

import pytest
from pypdf import PdfReader

from heatprice.ledger.review import Review
from heatprice.present.review import question_blocks
from heatprice.present.terminal import to_text
from support.page import (
    VIEWER,
    clerk,
    client,
    decision_fields,
    fields_in,
    links,
    store_fields,
    text_of,
)
from support.small import APRIL, OCTOBER, TARIFF, run_path, with_contracts

OF_THE_CONTRACT = re.compile("K-4711|731[.,]17|804[.,]29|813[.,]43")


def crawl(home, user):
    """Every address that links lead to, with its reply."""
    browser, replies, waiting = client(home, None, user=user), {}, {""}
    while waiting:
        address = waiting.pop()
        reply = replies[address] = browser.get(f"/{address}")
        if reply.text.startswith("<!doctype"):
            text_of(reply)
            waiting |= {each.partition("#")[0] for each, _ in links(reply)} - replies.keys()
    return replies


def readable(reply):
    if reply.content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(reply.content)).pages)
    if reply.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(reply.content)) as parts:
            return " ".join(parts.read(name).decode(errors="ignore") for name in parts.namelist())
    return reply.text


@pytest.fixture
def revised(small):
    """Approved prices by contract, and a draft that would move them."""
    with_contracts(small).approve("t", OCTOBER)
    small.load("eex.auction_mean,2023-07,89,,,revised")
    small.ok("run")
    return small


@pytest.mark.usefixtures("real_pdfs")
def test_a_viewer_gets_no_contracts_price_and_no_original_file(revised):
    all_there_is, viewer = crawl(revised, clerk("anna")), client(revised, None, user=VIEWER)
    draft = run_path(revised, OCTOBER)
    guessed = [f"decide/?run={draft[5:]}", f"{draft}/prices/GP"]

    replies = {address: viewer.get(f"/{address}") for address in (*all_there_is, *guessed)}

    assert sum(bool(OF_THE_CONTRACT.search(e.text)) for e in all_there_is.values()) > 10
    assert [a for a, reply in replies.items() if OF_THE_CONTRACT.search(readable(reply))] == []
    assert {reply.status_code for a, reply in replies.items() if a.endswith("/original")} == {403}
    assert replies[f"{draft}/sheet.pdf"].status_code == 200


def test_nor_does_the_error_of_a_contracts_file_tell_a_viewer_a_price(revised):
    revised.edit("contracts/t.csv", "731.17", "731.17.")
    assert "731.17." in client(revised, None, "anna").get("/").text
    replies = crawl(revised, VIEWER)
    assert "cannot be priced" in replies[""].text
    assert [a for a, reply in replies.items() if OF_THE_CONTRACT.search(readable(reply))] == []


def test_airflows_question_which_viewers_can_read_has_no_contracts_price(revised):
    review = Review(revised.state(), "t", run_path(revised, OCTOBER)[5:])
    question = to_text(question_blocks(review))
    assert "1 contract price would move" in question
    assert not OF_THE_CONTRACT.search(question)


def test_a_hidden_tariff_is_in_no_list_no_preview_and_at_no_address(small):
    small.write("tariffs/geheim.toml", TARIFF.replace("Made up", "Geheim"))
    small.ok("run")
    small.approve("geheim", APRIL)
    draft = run_path(small, OCTOBER, "geheim")
    fields = decision_fields(client(small, None, "anna").get(f"/{draft}")) | {"verdict": "approve"}
    ben = clerk("ben", only={"t"})
    typed = "values/type?series=eex.ecarbix&period=2023-01&value=81&source=x&preview=1"

    browser = client(small, None, user=ben)
    replies = crawl(small, ben) | {typed: browser.get(f"/{typed}")}

    assert [address for address, e in replies.items() if "geheim" in e.text.lower()] == []
    assert "Tariffs that you may not see are left out" in replies[typed].text
    for address in ("tariffs/geheim", draft, f"{draft}/prices/AP", f"{draft}/prices.json"):
        assert browser.get(f"/{address}").status_code == 404
    assert browser.post(f"/decide/?run={draft[5:]}", data=fields).status_code == 404


def test_the_server_is_told_once_of_each_request_that_has_changed_the_store(small):
    told, draft = [], run_path(small, APRIL)
    browser = client(small, None, "anna", on_change=lambda: told.append(1))
    typed = {"series": "eex.ecarbix", "period": "2022-12", "value": "81", "source": "x"}
    withdrawal = next(e for e, _ in links(browser.get("/series/eex.ecarbix")) if "withdraw" in e)
    forms = {
        "values/type": lambda: store_fields(
            browser.get("/values/type", params=typed | {"preview": 1})
        ),
        f"decide/?run={draft[5:]}": lambda: (
            decision_fields(browser.get(f"/{draft}")) | {"verdict": "approve"}
        ),
        withdrawal: lambda: dict(fields_in(browser.get(f"/{withdrawal}").text), why="Wrong"),
    }
    for number, (address, form) in enumerate(forms.items(), 1):
        fields = form()
        for _ in range(2):
            assert browser.post(f"/{address}", data=fields).status_code == 303
            assert len(told) == number
