"""What is wrong with the values is shown until it is mended, and no longer. All are made up."""

import pytest

from support.fetching import Fetched
from support.page import words
from support.publishers import tariff_using

HEADER = "series,period,value\n"
GOOD, IMPOSSIBLE = "eex.ecarbix,2021-02,38.5\n", "eex.ecarbix,2021-03,4048\n"
PLACES = ("", "quality/", "series/eex.ecarbix")


def shown(home, text):
    """Where it is shown: everywhere, or nowhere."""
    [answer] = {text in words(home, path, today=None) for path in PLACES}
    return answer


@pytest.mark.parametrize("mend", [GOOD, GOOD + "eex.ecarbix,2021-03,40.48\n", None])
def test_an_impossible_value_in_the_inbox_is_shown_until_its_file_is_mended(empty, mend):
    file = empty.write("inbox/co2.csv", HEADER + GOOD)
    empty.ok("update")
    empty.write("inbox/co2.csv", HEADER + GOOD + IMPOSSIBLE)
    assert empty("update").status == 1
    assert shown(empty, "line 3: eex.ecarbix 2021-03 is 4048")
    assert shown(empty, "The way out: mend the file in the inbox, or take it out.")
    assert "quarantined" in words(empty, "series/")

    if mend:
        empty.write("inbox/co2.csv", HEADER + mend)
    else:
        file.unlink()
    empty.ok("update")

    assert not shown(empty, "is in quarantine")
    assert "quarantined" not in words(empty, "series/")


def test_an_imported_one_is_shown_until_its_period_has_come_again(empty):
    empty("import", empty.write("../first.csv", HEADER + IMPOSSIBLE))
    empty.ok("import", empty.write("../second.csv", HEADER + GOOD))
    assert shown(empty, "first.csv is in quarantine")
    empty.ok("series", "add", "eex.ecarbix", "2021-03", "40.48", "--source", "a test")
    assert not shown(empty, "is in quarantine")


def test_an_inbox_file_that_cannot_be_read_is_shown_with_the_cause(empty):
    file = empty.write("inbox/co2.csv", HEADER + "eex.ecarbix,2021-13,40\n")
    cause = empty("update").err.partition("error: ")[2].splitlines()[0]
    assert f"inbox/co2.csv cannot be read {cause}" in words(empty, "")
    file.unlink()
    assert "0 Needs you" in words(empty, "")


def test_a_failed_fetch_and_a_warning_are_shown(empty):
    empty.write("tariffs/t.toml", tariff_using("tvv.hourly_eg5_step3"))
    Fetched(empty, "tvv", lambda _: (404, b""), "2024-04-02")
    empty.load("eex.ecarbix,2021-01,20,,,final\neex.ecarbix,2021-02,40,,,final")

    text = words(empty, "quality/", today=None)

    assert "The last fetch from tvv failed 2024-04-02" in text
    assert "eex.ecarbix size of jumps line 3: eex.ecarbix 2021-02" in text
    assert "tvv.hourly_eg5_step3" in text.partition("Freshness")[2]
