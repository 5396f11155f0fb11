import os
import re
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import parse_formula
from indexfeed.core.exact import show
from support.layouts import mutated


def value(text, **names):
    known = {name: Decimal(figure) for name, figure in names.items()}
    return evaluate(parse_formula(text).root, known)


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("round(50.10 * (104/96), 2)", "54.28"),  # a tie that Decimal's division misses
        ("round(0.50 * 1.19, 2)", "0.60"),  # a tie that floats miss
        ("round(193.71 / 6, 2)", "32.29"),
        ("round(-2.5, 0)", "-3"),
        ("round(-0.004, 2)", "0.00"),
        ("cut(1.999, 2)", "1.99"),
        ("cut(-1.999, 2)", "-1.99"),
        ("ceil(10.1)", "11"),
        ("ceil(-1.5)", "-1"),
        ("2 + 3 * 4 - 6 / 3 / 2", "13"),
        ("10 - 3 - 2", "5"),
        ("-2 * -(1 + 2)", "6"),
        ("min(3, 1/3, 0.34)", "0.33333333…"),
        ("max(ceil(8) - 10,0)", "0"),
        ("round(1/8,2)", "0.13"),
        ("(1\n + 2)", "3"),
    ],
)
def test_arithmetic_is_exact(text, result):
    assert show(value(text)) == result


def test_nothing_is_rounded_unless_the_formula_says_so():
    assert value("G / G0", G="1", G0="3") == Fraction(1, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,0 * G", 'has ","'),
        ("G ** 2", 'has "**"'),
        ("G ^ 2", 'has "^"'),
        ("G % 2", 'has "%"'),
        ("1e3", 'has "e3"'),
        ("AP * 2 = G", "only the right-hand side"),
        ("G.real", 'has "."'),
        ("G if G else 1", 'has "if"'),
        ("__import__('os')", "is none of round"),
        ("rund(G, 2)", 'Did you mean "round"?'),
        ("AP0 (G)", "write * before the bracket"),
        ("round(G)", "write round(value, places)"),
        ("round(G, n)", "write round(value, places)"),
        ("round(G, 99)", "places from 0 to 8"),
        ("min(G)", "two values or more"),
        ("(G + 1", "closing bracket"),
        ("G + 1)", 'has ")"'),
        ("", "ends where a number"),
        ("(" * 40 + "1" + ")" * 40, "nested more than 30 deep"),
        ("-" * 500 + "1", "nested more than 30 deep"),
        ("1+" * 3000 + "1", "longer than 4000"),
        ("9" * 20, "more than 12 digits"),
    ],
)
def test_anything_outside_the_language_is_refused(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parse_formula(text)


def test_a_mutated_formula_gives_a_number_or_a_clear_refusal():
    source = "round(AP0 * (0.2 + 0.8 * G / G0) - min(1.5, -E) / max(G - G0, 3), 2)"
    computed = 0
    for seed in range(int(os.environ.get("HEATPRICE_TEST_FUZZ", "0")) or 2000):
        try:
            formula = parse_formula(mutated(source, Random(seed)))
            show(evaluate(formula.root, dict.fromkeys(formula.names, Decimal(seed % 3))))
            computed += 1
        except (ValueError, FormulaError) as error:
            # Python's own errors would not tell a user where to look.
            assert not re.search("literal|Fraction|Decimal|unpack", str(error)), seed  # noqa: PT017
            assert str(error).isprintable(), seed  # noqa: PT017
    assert computed > 50
