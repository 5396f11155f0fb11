"""Options for a customer or a scenario, shared by `cost`, `check`, `forecast` and `backtest`."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

import typer

from heatprice.cli.options import amount_option
from indexfeed.core.errors import blaming, quoted
from indexfeed.tables import typed


def read_attributes(texts: Iterable[str]) -> dict[str, Decimal]:
    attributes = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        with blaming(f"--attribute {quoted(text)}"):
            attributes[{"m³": "m3", "m²": "m2"}.get(name, name)] = typed.number(value)
    return attributes


Kw = Annotated[Decimal | None, amount_option("--kw", "The connected load in kW.")]
Kwh = Annotated[Decimal | None, amount_option("--kwh", "The consumption in kWh.")]
Meters = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=10**6, help="The number of meters. Default: 1."),
]
Attributes = Annotated[
    list[str] | None,
    typer.Option(
        "--attribute", metavar="NAME=N", help="One of the tariff's attributes. Repeat it for more."
    ),
]
Assume = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SERIES=+20%",
        help="A scenario: the series' unpublished months lie that far from its last value."
        " SERIES=104.5 gives the value itself. Repeat it for several series.",
    ),
]
Paid = Annotated[
    Decimal | None, amount_option("--paid", "The period's instalments, for the balance.", "EUR")
]
Co2 = Annotated[
    bool, typer.Option("--co2", help="Add a period's CO₂ costs, as a bill states them.")
]
InvoiceYear = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR",
        min=2023,
        max=2199,
        help="The bill's year, for the CO₂ price in the EU's trading.",
    ),
]
LivingArea = Annotated[
    Decimal | None,
    amount_option("--living-area", "The living area, for the landlord's share of CO₂ costs.", "M2"),
]
NonResidential = Annotated[
    bool, typer.Option("--non-residential", help="The landlord bears half of the CO₂ costs.")
]
Compulsory = Annotated[
    bool,
    typer.Option(
        "--compulsory", help="Connection is compulsory, which halves the landlord's share."
    ),
]
OldInstalment = Annotated[
    Decimal | None,
    amount_option(
        "--instalment", "Move this monthly instalment by the price change of --on.", "EUR"
    ),
]
