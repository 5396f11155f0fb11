"""Random formulas: whatever some inputs give is never ruled out."""

from decimal import Decimal
from fractions import Fraction

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from heatprice.analysis.audit.rounding_search import enclose, rounding_to
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import parse_formula
from indexfeed.core.exact import round_half_up

FORMULAS = st.recursive(
    st.sampled_from(["A", "B", "A", "B", "0", "0.5", "3", "1.05"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["round", "cut"]), inner, st.integers(0, 3)),
        st.builds("ceil({})".format, inner),
        st.builds("(-{})".format, inner),
    ),
    max_leaves=6,
)
PRINTED = st.integers(-12, 12).map(lambda tenths: Decimal(tenths).scaleb(-1))
OFFSETS = st.sampled_from([-50, -49, -25, 0, 10, 49, 50]).map(lambda n: Fraction(n, 1000))


@settings(max_examples=600, deadline=None, derandomize=True)
@given(FORMULAS, PRINTED, PRINTED, OFFSETS, OFFSETS)
def test_an_enclosure_holds_every_result(text, a, b, off_a, off_b):
    point = {"A": Fraction(a) + off_a, "B": Fraction(b) + off_b}
    assume((round_half_up(point["A"], 1), round_half_up(point["B"], 1)) == (a, b))
    root = parse_formula(text).root
    try:
        value = Fraction(evaluate(root, point))
        pieces = enclose(root, {"A": rounding_to(a).half_open, "B": rounding_to(b).half_open})
    except (FormulaError, ZeroDivisionError):
        assume(False)
    assert any(piece.holds(value) for piece in pieces)


@given(PRINTED, OFFSETS)
def test_a_printed_figure_stands_for_exactly_what_rounds_to_it(printed, offset):
    value = Fraction(printed) + offset
    assert rounding_to(printed).half_open.holds(value) == (round_half_up(value, 1) == printed)
