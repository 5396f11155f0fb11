"""Exports and proofs on the page, and who gets them. All values are made up."""

import pytest

from support.page import VIEWER, clerk, client, file_name, text_of, words
from support.small import APRIL, OCTOBER, TARIFF, with_contracts

EXPORT = f"/billing/?file=export&format=csv&from={APRIL}&to=2023-12-31"
PROOF = f"/billing/?file=proof&tariff=t&from={APRIL}&to=2023-12-31"


@pytest.fixture
def home(small):
    """The prices of `t` from April are approved, and those of `geheim`."""
    small.write("tariffs/geheim.toml", TARIFF)
    with_contracts(small).approve("t", APRIL)
    small.approve("geheim", APRIL)
    return small


@pytest.mark.parametrize(
    ("address", "options"),
    [
        (f"{EXPORT}&per_contract=1", ["--per-contract"]),
        (f"{PROOF}&contract=K-4711", ["t", "--contract", "K-4711"]),
    ],
)
def test_a_download_is_the_commands_file_and_its_gaps_are_named_first(home, address, options):
    browser = client(home, None, "anna")
    assert f"t: no approved price from {OCTOBER}" in text_of(browser.get(address))

    reply = browser.get(f"{address}&download=1")

    out = home.path.parent / file_name(reply).removeprefix("incomplete-")
    home("export", *options, "--from", APRIL, "--to", "2023-12-31", "--out", out)
    assert reply.content == out.with_name(file_name(reply)).read_bytes()


def test_nobody_downloads_more_than_they_may_see(home):
    home.write("heatprice.toml", 'exports.all = { file = "all.csv", history = true }')
    anna, ben, viewer = (
        client(home, None, user=user) for user in (clerk("anna"), clerk("ben", {"t"}), VIEWER)
    )
    assert "geheim" in anna.get("/billing/exports/all").text
    assert "geheim" not in ben.get(f"{EXPORT}&download=1").text
    assert "K-4711" not in viewer.get(f"{EXPORT}&download=1").text
    refused = [
        viewer.get(f"{EXPORT}&per_contract=1&download=1"),
        viewer.get(f"{PROOF}&download=1"),
        viewer.get("/billing/exports/all"),
        ben.get("/billing/exports/all"),
        ben.get(f"{EXPORT}&tariff=geheim&download=1"),
        client(home, None, user=clerk("nobody", set())).get(f"{EXPORT}&download=1"),
    ]
    assert [reply.status_code for reply in refused] == [403, 403, 404, 404, 422, 422]


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (f"{EXPORT}&to=2020-01-01", "To 2020-01-01 is before From"),
        (f"{EXPORT}&format=json&layout=ours", "there is no such layout"),
        (f"{PROOF}&contract=K-1", "has no price of its own"),
    ],
)
def test_a_slip_is_named(home, slip, cause):
    assert cause in text_of(client(home, None, "anna").get(slip))


def test_billing_that_differs_stands_on_the_page_until_it_is_mended(home):
    home.write(
        "heatprice.toml", 'exports.b = { file = "p.csv", read_back = "b.csv", history = true }'
    )
    right = client(home, None, "anna").get("/billing/exports/b").text
    home.write("b.csv", right.replace("10.00", "10.01", 1))
    assert "Export b: billing has 1 difference" in words(home, "", today=None, editor="anna")
    steps = home.ok("status").out.partition("What to do next")[2]
    assert "Export b: billing has 1 difference" in steps
    assert "10.01" in words(home, "billing/", today=None, editor="anna")
    assert "10.01" not in words(home, "billing/", today=None)
    home.write("b.csv", right)
    assert "Export b" not in words(home, "", today=None, editor="anna")
