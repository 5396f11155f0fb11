"""One value of a file can be withdrawn, and the file's others stand. All are made up."""

import pytest

from support.fetching import stored

CO2, WHO = "eex.ecarbix", ("--by", "Anna", "--why", "Wrong month")


@pytest.mark.parametrize("lost", ["withdrawals", "observations"])
@pytest.mark.database
def test_it_stays_withdrawn_through_a_repair(small, lost):
    small.ok("withdraw", "values.csv", "--series", CO2, "--period", "2023-07", *WHO)
    small.ok("update")
    for file in (small.path / "store").rglob(f"{lost}*.parquet"):
        file.unlink()

    small.ok("repair")

    assert stored(small, CO2) == {"2023-01": "80", "2024-01": "72"}
    assert small.sql("SELECT net FROM prices ORDER BY valid_from") == [("10",), ("9",)]
    marked = f"SELECT period FROM series_history WHERE series = '{CO2}' AND withdrawn_at NOTNULL"
    assert small.sql(marked) == [("2023-07",)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--period", "2023-07"], "--period needs --series"),
        (["--series", CO2, "--period", "2023-08"], f"but not {CO2} 2023-08"),
        (["--series", CO2, "--period", "bald"], "--period"),
    ],
)
def test_a_period_that_the_file_has_not_given_withdraws_nothing(small, options, message):
    result = small("withdraw", "values.csv", *options, *WHO)
    assert (result.status, message in result.err, len(stored(small, CO2))) == (2, True, 3)
