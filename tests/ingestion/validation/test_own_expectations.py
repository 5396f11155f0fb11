"""The expectations that series.toml adds. All values are made up."""

import subprocess
import sys
from datetime import date

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.expectations import signatures
from indexfeed.catalogue.observations import Candidate, History, Quality
from indexfeed.core.errors import InputError
from indexfeed.validation import validate
from indexfeed.validation.rules import RULES
from support.engine import values
from support.paths import ROOT

OWN = '["our.gas"]\nname = "Gas"\nfrequency = "month"\nunit = "EUR/MWh"\n'
BETWEEN = 'type = "ExpectColumnValuesToBeBetween"'
# For each expectation, arguments under which 10, 12, 12, 40 break it.
BROKEN_BY = {
    "ColumnDistinctValuesToBeInSet": "value_set = [10, 12]",
    "ColumnDistinctValuesToContainSet": "value_set = [11]",
    "ColumnDistinctValuesToEqualSet": "value_set = [10]",
    "ColumnKLDivergenceToBeLessThan": "threshold = 0.01, partition_object = "
    "{ bins = [0, 20, 50], weights = [0.1, 0.9] }",
    "ColumnMaxToBeBetween": "max_value = 39.9",
    "ColumnMeanToBeBetween": "min_value = 19",
    "ColumnMedianToBeBetween": "min_value = 12, strict_min = true",
    "ColumnMinToBeBetween": "min_value = 11",
    "ColumnMostCommonValueToBeInSet": "value_set = [10]",
    "ColumnPairValuesAToBeGreaterThanB": 'column_A = "value", column_B = "change_percent"',
    "ColumnPairValuesToBeEqual": 'column_A = "quality", column_B = "source"',
    "ColumnPairValuesToBeInSet": 'column_A = "quality", column_B = "value", '
    'value_pairs_set = [["final", 10]]',
    "ColumnProportionOfNonNullValuesToBeBetween": 'column = "until", min_value = 0.5',
    "ColumnProportionOfUniqueValuesToBeBetween": "min_value = 1",
    "ColumnQuantileValuesToBeBetween": "quantile_ranges = "
    "{ quantiles = [0.5], value_ranges = [[20, 30]] }",
    "ColumnStdevToBeBetween": "max_value = 5",
    "ColumnSumToBeBetween": "max_value = 73",
    "ColumnToExist": "column_index = 1",
    "ColumnTypeToBe": 'type_ = "int64"',
    "ColumnUniqueValueCountToBeBetween": "min_value = 4",
    "ColumnValueLengthsToBeBetween": 'column = "source", min_value = 20',
    "ColumnValueLengthsToEqual": 'column = "period", value = 4',
    "ColumnValueZScoresToBeLessThan": "threshold = 1.2, double_sided = true",
    "ColumnValuesToBeBetween": 'column = "start", min_value = 2024-02-01',
    "ColumnValuesToBeDateutilParseable": 'column = "source"',
    "ColumnValuesToBeDecreasing": "",
    "ColumnValuesToBeInSet": 'column = "quality", value_set = ["revised"]',
    "ColumnValuesToBeInTypeList": 'type_list = ["int"]',
    "ColumnValuesToBeIncreasing": "strictly = true",
    "ColumnValuesToBeJsonParseable": 'column = "source"',
    "ColumnValuesToBeNull": "",
    "ColumnValuesToBeOfType": 'type_ = "str"',
    "ColumnValuesToBeUnique": "",
    "ColumnValuesToMatchJsonSchema": 'column = "period", json_schema = { type = "number" }',
    "ColumnValuesToMatchRegex": 'column = "source", regex = "^EEX"',
    "ColumnValuesToMatchRegexList": 'column = "source", regex_list = ["a", "z"], match_on = "all"',
    "ColumnValuesToMatchStrftimeFormat": 'column = "period", strftime_format = "%Y"',
    "ColumnValuesToNotBeInSet": "value_set = [40.0]",
    "ColumnValuesToNotBeNull": 'column = "until"',
    "ColumnValuesToNotBeOutliers": "",
    "ColumnValuesToNotMatchRegex": 'column = "source", regex = "made"',
    "ColumnValuesToNotMatchRegexList": 'column = "source", regex_list = ["made"]',
    "CompoundColumnsToBeUnique": 'column_list = ["value", "quality"]',
    "MulticolumnSumToEqual": 'column_list = ["value", "change_percent"], sum_total = 1',
    "MulticolumnValuesToBeEqual": 'column_list = ["value", "change_percent"]',
    "SelectColumnValuesToBeUniqueWithinRecord": 'column_list = ["until", "base_year"], '
    'ignore_row_if = "never"',
    "TableColumnCountToBeBetween": "max_value = 2",
    "TableColumnCountToEqual": "value = 2",
    "TableColumnsToMatchOrderedList": 'column_list = ["value"]',
    "TableColumnsToMatchSet": 'column_set = ["value"]',
    "TableRowCountToBeBetween": "min_value = 5",
    "TableRowCountToEqual": "value = 5",
}


@pytest.fixture
def catalogue_with(tmp_path):
    def load(*expectations, keys=""):
        listed = ", ".join(f"{{ {each.rstrip(', ')} }}" for each in expectations)
        (tmp_path / "series.toml").write_text(f"{OWN}{keys}\nexpectations = [{listed}]")
        return load_catalogue(tmp_path / "series.toml")

    return load


def verdicts(catalogue, new, stored="", first="2024-01"):
    """`new` follows `stored`, unless it has its own `first` month."""
    old = values("our.gas", "2024-01", stored)
    rows = values(
        "our.gas", str(old[-1].period.shifted(1)) if old and first == "2024-01" else first, new
    )
    batch = [
        Candidate(e.series, e.period, None, e.value, Quality.FINAL, e.source, f"line {number}")
        for number, e in enumerate(rows, 2)
    ]
    day = date(2025, 1, 1)
    return validate({"our.gas": batch}, History(old), catalogue, day, from_publisher=False)


def findings(*arguments, **options):
    own = verdicts(*arguments, **options)[len(RULES) :]
    return [text for each in own for text in each.findings]


def test_the_shipped_signatures_are_the_librarys():
    from great_expectations import expectations as library

    common = {*library.Expectation.__fields__, "batch_id", "library_metadata"}
    common |= {"row_condition", "condition_parser"}
    for name, signature in signatures()["expectations"].items():
        fields = getattr(library, name).__fields__.items()
        own = [key + "!" * bool(field.required) for key, field in fields if key not in common]
        assert signature.split() == own, name
        assert {each.rstrip("!") for each in own} <= signatures()["arguments"].keys()
    known = {"Expectation", *signatures()["expectations"], *signatures()["unusable"]}
    assert {name for name in dir(library) if name.startswith("Expect")} <= known


def test_every_expectation_runs_and_can_fail(catalogue_with):
    assert {f"Expect{name}" for name in BROKEN_BY} == signatures()["expectations"].keys()
    catalogue = catalogue_with(*(f'type = "Expect{n}", {keys}' for n, keys in BROKEN_BY.items()))
    found = verdicts(catalogue, "10 12 12 40")[len(RULES) :]
    assert len(found) == len(BROKEN_BY)
    first = {each.expectation: (*each.findings, "passes")[0] for each in found}
    assert "cannot be checked" in first.pop("ExpectColumnValuesToMatchJsonSchema")  # it is no JSON
    assert {name: text for name, text in first.items() if "breaks" not in text} == {}


def test_the_manuals_example_is_read(tmp_path):
    manual = (ROOT / "docs/guides/get-index-values.md").read_text(encoding="utf-8")
    manual = manual.partition("### Your own expectations")[2]
    (tmp_path / "series.toml").write_text(manual.split("```toml")[1].split("```")[0])
    catalogue = load_catalogue(tmp_path / "series.toml")
    [pay] = catalogue["tvv.hourly_eg5_step3"].expectations
    assert (pay.title, pay.severity) == ('"Pay never falls"', "error")
    assert len(catalogue["eex.ecarbix"].expectations) == 2


def test_a_bound_holds_to_the_last_place(catalogue_with):
    catalogue = catalogue_with(f"{BETWEEN}, min_value = 0.1, max_value = 0.3")
    assert findings(catalogue, "0.1 0.3 0.30000001") == [
        "line 4: our.gas 2024-03 is 0.30000001, which breaks"
        " ExpectColumnValuesToBeBetween(min_value = 0.1, max_value = 0.3) in series.toml."
    ]


def test_the_history_counts_but_is_not_held_against_a_new_file(catalogue_with):
    rising = 'type = "expect_column_values_to_be_increasing", description = "never falls"'
    catalogue = catalogue_with(rising, f"{BETWEEN}, max_value = 50")
    assert findings(catalogue, "30", stored="60 20") == []
    assert findings(catalogue, "19", stored="60 20") == [
        'line 2: our.gas 2024-03 is 19, which breaks "never falls" in series.toml.'
    ]
    [before] = findings(catalogue, "30", stored="20", first="2023-12")
    assert before.startswith("line 2: our.gas 2024-01 is 20, which breaks")


def test_a_statistic_says_what_it_found_and_a_change_is_exact(catalogue_with):
    catalogue = catalogue_with(
        'type = "ExpectColumnMeanToBeBetween", max_value = 10, description = "cheap"',
        f'{BETWEEN}, column = "change_percent", max_value = 10, description = "slow"',
    )
    assert findings(catalogue, "11 15", stored="10") == [
        'line 2: our.gas 2024-02 is new in a series that breaks "cheap" in series.toml.'
        " It finds 12.0.",
        'line 3: our.gas 2024-03 has the change_percent "36.36", which breaks "slow" in'
        " series.toml.",
    ]


@pytest.mark.parametrize(
    "keys",
    [
        'type = "ExpectColumnMeanToBeBetween", column = "source", max_value = 1',
        'type = "ExpectColumnQuantileValuesToBeBetween", quantile_ranges = { quantiles = [7] }',
    ],
)
def test_one_that_cannot_be_evaluated_does_not_pass(catalogue_with, keys):
    finding, again = findings(catalogue_with(keys, keys), "10")
    assert finding == again
    assert "cannot be checked by Expect" in finding


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("min_value = 1", 'the key "type" is missing'),
        ('type = "ExpectColumnValuesToBeBetwen"', 'Did you mean "ExpectColumnValuesToBeBetween"'),
        ('type = "ExpectColumnValuesToMatchLikePattern"', "cannot judge a series"),
        (f"{BETWEEN}, min_valu = 1", 'no argument "min_valu". Did you mean "min_value"'),
        (BETWEEN, "could never fail"),
        (f"{BETWEEN}, min_value = 2, max_value = 1", "must not be above"),
        (f'{BETWEEN}, min_value = "1,5"', "has a decimal comma"),
        (f'{BETWEEN}, min_value = 1, column = "Wert"', "is not one of period, start"),
        (f'{BETWEEN}, min_value = 1, column = "start"', "must be dates"),
        (f"{BETWEEN}, min_value = 1, mostly = 95", "mostly: must be from 0 to 1"),
        (f'{BETWEEN}, min_value = 1, strict_min = "yes"', "must be true or false"),
        (f'{BETWEEN}, min_value = 1, severity = "refuse"', 'not one of "error", "warning"'),
        ('type = "ExpectColumnValuesToBeInSet"', "needs value_set"),
        ('type = "ExpectColumnValuesToBeInSet", value_set = 1', "must be a list"),
        ('type = "ExpectColumnValuesToMatchRegex", regex = "("', "not a regular expression"),
    ],
)
def test_a_slip_is_refused_when_the_file_is_read(catalogue_with, keys, cause):
    with pytest.raises(InputError, match=r"^series\.toml, our\.gas\.expectations\[1\]") as caught:
        catalogue_with(keys)
    assert cause in str(caught.value)


def test_an_error_quarantines_until_series_toml_is_mended(empty):
    rule = f'[["our.gas".expectations]]\n{BETWEEN}\nmax_value = 50\nseverity = "error"\n'
    empty.write("series.toml", OWN + rule)
    empty.write("inbox/gas.csv", "series,period,value\nour.gas,2024-01,60.5\n")
    refused = empty("update")
    assert (refused.status, "line 2: our.gas 2024-01 is 60.5" in refused.err) == (1, True)
    assert empty.sql("SELECT expectation, severity FROM validations WHERE NOT success") == [
        ("ExpectColumnValuesToBeBetween", "error")
    ]
    empty.edit("series.toml", '"error"', '"warning"')
    assert "warning: inbox/gas.csv, line 2" in empty.ok("update").err
    assert empty.sql("SELECT value FROM series_values WHERE series = 'our.gas'") == [("60.5",)]


def test_an_own_series_is_guarded_against_a_lost_decimal_mark_unless_it_says_otherwise(
    catalogue_with,
):
    def refusals(keys):
        found = verdicts(catalogue_with(keys=keys), "453", stored="45.1")
        return [each.rule for each in found if each.quarantines]

    assert refusals("") == ["no unit slip"]
    assert refusals("slip_factor = 20") == []


@pytest.mark.slow
def test_the_library_is_imported_only_to_validate_and_logs_nothing(catalogue_with, tmp_path):
    catalogue_with('type = "ExpectColumnMeanToBeBetween", column = "source", max_value = 1')
    script = f"""if True:
        import datetime, decimal, logging, pathlib, sys
        from indexfeed import catalogue
        from indexfeed.catalogue import observations
        from indexfeed.core import periods
        from indexfeed import validation
        logging.basicConfig(level=logging.INFO)
        known = catalogue.load_catalogue(pathlib.Path({str(tmp_path / "series.toml")!r}))
        assert "great_expectations" not in sys.modules
        facts = periods.Period.parse("2024-01"), None, decimal.Decimal("1.5")
        row = observations.Candidate("our.gas", *facts, observations.Quality.FINAL, "a", "x")
        history, day = observations.History([]), datetime.date(2025, 1, 1)
        validation.validate({{"our.gas": [row]}}, history, known, day, from_publisher=False)
        assert "great_expectations" in sys.modules
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
