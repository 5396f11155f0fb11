"""A base price that is worked back from a sheet. All figures are made up."""

from datetime import date

import pytest

from heatprice.calculation.replay import mismatches
from heatprice.tariffs.reading import parse_version
from heatprice.tariffs.version_text import version_text
from indexfeed.core.errors import InputError
from support.engine import nets, run
from support.recipes import recipe

TEXT = recipe("Basispreis aus dem Preisblatt")
BANDS = '[{ up_to_kw = 50, value = "from the sheet" }, { value = "from the sheet" }]'


def bases(text):
    return list(map(str, parse_version(text, "t.toml").clauses.price["AP"].base_values))


def test_the_next_price_follows_from_the_base_behind_todays():
    later = run(TEXT, "2026-04-01")  # 6.79 × (0.3 + 0.7 × 150/93.26) = 9.6818
    assert (bases(TEXT), nets(later), list(mismatches(later))) == (["6.79"], ["9.68"], [])


def test_a_gross_price_and_bands_give_their_bases():
    assert bases(TEXT.replace("net = { AP = 11.91 }", "vat = 19\ngross.AP = 14.17")) == ["6.79"]
    banded = TEXT.replace('"from the sheet"', BANDS).replace("9.68", "[9.68, 7.13]")
    assert bases(banded.replace("11.91", "[11.91, 8.77]")) == ["6.79", "5.00"]  # 5 × 1.7534


def test_the_base_gets_more_places_where_it_needs_them():
    assert bases(TEXT.replace("11.91", "11.90")) == ["6.787"]  # 6.78 gives 11.89, and 6.79 11.91


def test_a_later_version_keeps_the_base_without_the_sheet():
    text = version_text(parse_version(TEXT, "t.toml"), date(2027, 4, 1), [], {})
    assert ("printed" in text, bases(text)) == (False, ["6.79"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("inputs = { G = 193.63 }", "", "inputs of 2025-04-01 lack the mean of G"),
        ("AP0 *", "AP_prev *", "needs a formula with AP0"),
        ("net = ", "gross = ", "a gross with vat"),
    ],
)
def test_what_the_sheet_lacks_is_named(old, new, message):
    with pytest.raises(InputError, match=f"line 8, price.AP.base: .*{message}"):
        parse_version(TEXT.replace(old, new), "t.toml")
