"""Drives the calculation without a workspace. All figures given to it are made up."""

from datetime import UTC, date, datetime
from decimal import Decimal
from textwrap import dedent

from heatprice.calculation.calculator import Calculator
from heatprice.calculation.english import describe_lacks
from heatprice.calculation.filling import IndexData
from heatprice.calculation.steps import StepKind
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.periods import Period

CATALOGUE = load_catalogue()
KNOWN_AT = datetime(2020, 1, 1, tzinfo=UTC)


def values(series, first, figures, base_year=None, quality="final", until=None):
    """Consecutive periods from `first`; `figures` are separated by spaces."""
    start = Period.parse(first)
    return [
        Observation(
            series,
            start.shifted(n) if n else start,
            base_year,
            Decimal(figure),
            Quality(quality),
            until and date.fromisoformat(until),
            "made up",
            KNOWN_AT,
            None,
        )
        for n, figure in enumerate(figures.split())
    ]


def index_data(observations, **options):
    return IndexData(CATALOGUE, History([*CATALOGUE.statutory, *observations]), **options)


def run(text, on, observations=(), **options):
    version = parse_version(dedent(text), "t.toml")
    return Calculator("t", version, index_data(observations, **options)).run(date.fromisoformat(on))


def nets(result):
    return [str(price.net) for price in result.prices]


def operands(result):
    steps = (step for price in result.prices for step in price.steps)
    return {step.label: step.value for step in steps if step.kind is StepKind.OPERAND}


def lacking(result):
    return describe_lacks(result.lacks)
