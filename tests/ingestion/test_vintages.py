"""What is appended, and what is not. All values are made up."""

import pytest

ROW = "ppi.gas_commerce,2022-01,{},2015,,{}"
HISTORY = (
    "SELECT value, quality FROM series_history WHERE series = 'ppi.gas_commerce' ORDER BY known_at"
)
VALUES = "SELECT period, value FROM series_values WHERE series = 'ppi.gas_commerce'"


def download(created, *figures):
    months = ";".join(["January", "February", "March"][: len(figures)])
    return (
        f"Tabelle: 61241-0004\nProducer prices (2015=100)\n;;2022\n;;{months}\n"
        f"GP09-352222;Gas;{';'.join(figures)}\n__________\ncreated: {created} / 10:00:00\n"
    )


@pytest.mark.parametrize(
    ("first", "second", "appended"),
    [
        (("100.0", "final"), ("100", "final"), False),
        (("100", "final"), ("101", "final"), True),
        (("100", "final"), ("101", "revised"), True),
        (("100", "provisional"), ("100", "final"), True),
        (("100", "printed"), ("101", "provisional"), True),
        (("100", "made up"), ("101", "final"), True),
        (("100", "final"), ("101", "printed"), False),
        (("100", "final"), ("101", "provisional"), False),
        (("100", "revised"), ("101", "made up"), False),
    ],
)
def test_a_row_is_appended_only_for_a_change_of_no_lower_quality(empty, first, second, appended):
    empty.load(ROW.format(*first))
    result = empty.load(ROW.format(*second))
    assert result.status == 0
    assert empty.sql(HISTORY) == [("100", first[1]), *[second] * appended]
    assert ("whose values stand" in result.err) == (not appended and second[0] == "101")


def test_a_new_until_is_a_new_vintage(empty):
    for until in ("2024-12-31", "2025-05-31"):
        empty.load(f"tvv.hourly_eg5_step3,2024-03-01,21.21,,{until}")
    assert empty.sql("SELECT until FROM series_values WHERE series LIKE 'tvv.%'") == [
        ("2025-05-31",)
    ]


def test_a_later_publication_does_not_hold_a_month_that_it_skips(empty):
    for created, figures in (
        ("2022-04-20", ["100.0", "101.0", "102.0"]),
        ("2022-09-20", ["100.0", "...", "102.0"]),
        ("2022-05-20", ["100.5", "101.5"]),
    ):
        empty.ok("import", empty.write("../download.csv", download(created, *figures)))
    assert sorted(empty.sql(VALUES))[:2] == [("2022-01", "100"), ("2022-02", "101.5")]


def test_an_older_publication_only_fills_gaps(empty):
    for created, figures in (
        ("2022-02-20", ["100.0"]),
        ("2022-09-20", ["100.0"]),  # confirms the value, and so appends no row
        ("2022-03-20", ["101.0", "102.0"]),
    ):
        empty.ok("import", empty.write("../download.csv", download(created, *figures)))
    assert empty.sql(VALUES) == [("2022-01", "100"), ("2022-02", "102")]
    empty.ok("import", empty.write("../download.csv", download("2022-10-20", "101.5")))
    assert empty.sql(VALUES)[0] == ("2022-01", "101.5")


def test_an_imported_value_replaces_a_provisional_statutory_one(empty):
    empty.load("law.behg_price,2026,65")
    query = "SELECT value, quality FROM series_values WHERE series = 'law.behg_price'"
    assert empty.sql(f"{query} AND period = '2026'") == [("65", "final")]


def test_a_refused_file_leaves_the_archive_and_the_store_alone(empty):
    content = b"period,value\nsoon,1\n"
    assert (
        empty("import", empty.write("../bad.csv", content), "--series", "eex.ecarbix").status == 2
    )
    assert not (empty.path / "raw").exists()
    assert not (empty.path / "store").exists()
