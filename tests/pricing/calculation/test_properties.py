"""Seeded property tests, and the fuzzing of formulas and tariff files."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil

from hypothesis import given, settings
from hypothesis import strategies as st

from heatprice.calculation.calculator import Calculator
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import parse_formula
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.warnings import warnings_of
from heatprice.tariffs.windows import WINDOW
from indexfeed.catalogue.chaining import Chain, LinkMethod, long_series
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError
from indexfeed.core.exact import from_text, show, to_text
from indexfeed.store import Store
from indexfeed.store.tables import OBSERVATIONS, observation_row, read_observations
from support.engine import CATALOGUE, index_data, values
from support.paths import ROOT
from support.reference import rounded

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
FIGURES = st.decimals("0.1", "2000", places=1)


def _binary(parts):
    (left, a), sign, (right, b) = parts
    if a is None or b is None or (sign == "/" and b == 0):
        return f"({left} {sign} {right})", None
    return f"({left} {sign} {right})", eval(f"a {sign} b")


def _function(parts):
    name, (text, value), places = parts
    results = {
        "round": lambda: rounded(value, places),
        "cut": lambda: Fraction(int(value * 10**places), 10**places),
        "min": lambda: min(value, Fraction(places)),
        "max": lambda: max(value, Fraction(places)),
        "ceil": lambda: Fraction(ceil(value)),
        "-": lambda: -value,
    }
    written = f"{name}({text})" if name in ("ceil", "-") else f"{name}({text}, {places})"
    return written, None if value is None else results[name]()


FORMULAS = st.recursive(
    st.decimals(0, 200, places=3).map(lambda number: (str(number), Fraction(number))),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(_binary)
        | st.tuples(
            st.sampled_from(["round", "cut", "min", "max", "ceil", "-"]), inner, st.integers(0, 4)
        ).map(_function)
    ),
    max_leaves=8,
)


@SEEDED
@given(FORMULAS)
def test_any_formula_gives_what_fractions_give(case):
    text, expected = case
    try:
        result = Fraction(evaluate(parse_formula(text).root, {}))
    except FormulaError:
        result = None
    assert result == expected


@SEEDED
@given(st.fractions(max_denominator=10**12))
def test_a_value_is_stored_exactly_and_shown_to_eight_places(value):
    assert from_text(to_text(value)) == value
    shown = show(value)
    assert abs(Fraction(shown.rstrip("…")) - value) < Fraction(1, 10**8)
    assert shown.endswith("…") == (Fraction(shown.rstrip("…")) != value)


@SEEDED
@given(
    st.integers(-36, 12), st.integers(1, 24), st.integers(24000, 24400), st.integers(24000, 24400)
)
def test_a_window_is_the_same_whichever_example_states_it(offset, count, example, asked):
    def text(number):
        return f"{number // 12}-{number % 12 + 1:02}"

    first = example + offset
    window = WINDOW.read(f"{text(first)}..{text(first + count - 1)} for {text(example)}")
    months = window.at(date(asked // 12, asked % 12 + 1, 1)).each()
    assert [f"{each:%Y-%m}" for each in months] == [text(asked + offset + n) for n in range(count)]


@SEEDED
@given(st.lists(FIGURES, min_size=6, max_size=6))
def test_chaining_multiplies_rounded_factors_and_keeps_published_values(figures):
    a, b, c, d, old, new = figures
    series = "ppi.gas_exchange"
    stored = [
        (2010, "2015-01", a),
        (2015, "2015-01", b),
        (2015, "2021-01", c),
        (2021, "2021-01", d),
    ]
    stored += [(2010, "2011-01", old), (2021, "2024-01", new)]
    history = History(
        each for base, at, figure in stored for each in values(series, at, str(figure), base)
    )
    chain = Chain(series, CATALOGUE[series], history, LinkMethod.JANUARY, {})
    factor = rounded(Fraction(a) / Fraction(b), 5) * rounded(Fraction(c) / Fraction(d), 5)
    back, forth = ([each.value for each in long_series(chain, year)] for year in (2010, 2021))
    assert (back[0], back[1], back[-1]) == (old, a, Fraction(new) * factor)
    assert (forth[0], forth[-2], forth[-1]) == (Fraction(old) / factor, d, new)


@settings(SEEDED, max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 3), FIGURES), min_size=1, max_size=6), st.booleans())
def test_a_read_as_of_a_commit_gives_what_was_read_then(tmp_path_factory, commits, compacted):
    store = Store(tmp_path_factory.mktemp("store"))
    start, expected, states = datetime(2025, 1, 1, tzinfo=UTC), {}, {}
    for number, (month, figure) in enumerate(commits):
        with store.writer(start + timedelta(days=number % 2)) as writer:  # a clock that jumps back
            [seen] = values("eex.ecarbix", f"2024-0{month}", str(figure))
            writer.commit({OBSERVATIONS: [observation_row(seen) | {"known_at": writer.now}]})
        states[writer.now] = expected = expected | {seen.period: figure}
    with store.writer(start) as writer:
        writer.compact(writer.snapshot.batches if compacted else ())
    for moment, state in {start - timedelta(1): {}, **states}.items():
        known = History(read_observations(store.snapshot(), moment)).values("eex.ecarbix", None)
        assert {period: each.value for period, each in known.items()} == state


PIECES = [
    "G",
    "G0",
    "0",
    "1.5",
    "2",
    "²",
    "٣",
    "round(",
    "cut(",
    "min(",
    "ceil(",
    *"()+-*/,. é_\n\0",
]


@settings(SEEDED, max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_the_parser_gives_a_formula_or_a_sentence(text):
    try:
        formula = parse_formula(text)
        evaluate(formula.root, dict.fromkeys(formula.names, Decimal(2)))
        message = "."
    except (ValueError, FormulaError) as error:
        message = str(error)
    assert message.endswith((".", "?"))


EXAMPLE = WorkspaceFolder(ROOT / "data")
TEXTS = [path.read_text(encoding="utf-8") for path in sorted(EXAMPLE.tariffs.path.glob("*.toml"))]
ODD = [
    *("0", "-1", "[]", "{}", '""', "true", "1e-30", "[[]]", "[0]", "99999999999", "0.00000001"),
    *("1900-01-01", "2199-12-31", "07:00:00", '"per contract"', '"1900-01..1900-02 for 1900-01"'),
    *('"2199"', '"AP_prev"', '"1 / (G - G)"', "[{ value = 0 }]", "{ 2021 = 0.00000001 }"),
]


@settings(SEEDED, max_examples=400)
@given(st.data())
def test_a_mangled_tariff_is_run_or_refused_with_its_file_named(data):
    text = data.draw(st.sampled_from(TEXTS))
    for _ in range(data.draw(st.integers(1, 2))):
        start = data.draw(
            st.sampled_from([n + 2 for n in range(len(text)) if text[n : n + 2] == "= "])
        )
        end = min(n for mark in (", ", " }", "\n") if (n := text.find(mark, start)) > 0)
        text = text[:start] + data.draw(st.sampled_from(ODD)) + text[end:]
    try:
        version = parse_version(text, "t.toml")
        check_series(version, EXAMPLE.catalogue)
        list(warnings_of(version, EXAMPLE.catalogue))
        known = replace(index_data([]), catalogue=EXAMPLE.catalogue)
        message = Calculator("t.toml", version, known).run(version.clauses.valid_from).tariff
    except InputError as error:
        message = str(error)
    assert message.startswith("t.toml")
