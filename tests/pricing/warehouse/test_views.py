import duckdb
import pytest

pytestmark = pytest.mark.database
SERIES = "series period period_start base_year value quality source known_at"
PROMISED = {
    "series_values": SERIES,
    "series_history": SERIES,
    "series_chained": "series period base_year value factor",
    "prices": "tariff valid_from price band unit formula_net net gross status run_id",
    **dict.fromkeys(("runs", "run_inputs", "run_steps"), "run_id tariff valid_from"),
    "validations": "series rule success",
    "readiness": "tariff valid_from state",
}


def test_the_database_holds_every_view_with_comments_and_no_float(updated):
    with duckdb.connect(str(updated.path / "heatprice.duckdb"), read_only=True) as database:
        columns = database.sql(
            "SELECT table_name, column_name, data_type, comment"
            " FROM duckdb_columns() WHERE NOT internal"
        ).fetchall()
        for view, names in PROMISED.items():
            assert set(names.split()) <= {name for table, name, _, _ in columns if table == view}
            if view != "readiness":
                [(count,)] = database.sql(f"SELECT count(*) FROM {view}").fetchall()
                assert count > 0
                assert updated.sql(f"SELECT count(*) FROM {view}") == [(str(count),)]
    assert all(comment for *_, comment in columns)
    assert not {kind for _, _, kind, _ in columns} & {"DOUBLE", "FLOAT"}


def test_the_views_of_an_empty_workspace_are_empty_not_missing(empty):
    assert empty.sql("SELECT count(*) FROM prices, run_steps, validations") == [("0",)]
    statutory = empty.sql("SELECT value FROM series_values WHERE period = '2022-10-01' ORDER BY 1")
    assert [value for (value,) in statutory] == ["0.38", "0.59", "3.9", "5.7", "7"]


def test_the_chained_series_goes_both_ways_and_keeps_published_values(empty):
    empty.load("""
        ppi.gas_exchange,2020-12,110,2015
        ppi.gas_exchange,2021-01,120,2015
        ppi.gas_exchange,2021-01,96,2021
        ppi.gas_exchange,2021-02,100,2021""")
    assert empty.sql("SELECT base_year, period, value, factor FROM series_chained") == [
        ("2015", "2020-12", "110", "1"),
        ("2015", "2021-01", "120", "1"),
        ("2015", "2021-02", "125", "1.25"),
        ("2021", "2020-12", "88", "0.8"),
        ("2021", "2021-01", "96", "1"),
        ("2021", "2021-02", "100", "1"),
    ]


def test_csv_is_a_header_and_rows_with_text_kept_as_text(empty):
    result = empty.ok("sql", "SELECT -1.50 AS a, '=1+1' AS b, NULL AS c, 'x,y' AS d", "--csv")
    assert (result.out, result.err) == ('a,b,c,d\n-1.50,\'=1+1,,"x,y"\n', "")


def test_a_pivot_is_a_query_too(updated):
    pivot = "PIVOT (FROM prices WHERE tariff = 'wesel') ON price USING max(net) GROUP BY tariff"
    assert updated.sql(pivot) == [("wesel", "7.65")]


@pytest.mark.parametrize(
    "query", ["SELEC 1", "FROM price", "DELETE FROM prices", "", "SELECT 'a'::INT"]
)
def test_a_bad_query_gets_a_message(empty, query):
    result = empty("sql", query)
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("error: query: ")
