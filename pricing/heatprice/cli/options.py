"""Options that several commands share, and how their values are read."""

from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from indexfeed.tables import typed


def _parser(read: Callable[[object], object]) -> Callable[[str], object]:
    """Returns `read` for an option, whose name Typer then puts before any message."""

    def parse(text: str) -> object:
        try:
            return read(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parse


def day_option(name: str, text: str) -> Any:
    return typer.Option(name, parser=_parser(typed.day), metavar="DATE", help=text)


def amount_option(name: str, text: str, metavar: str = "N") -> Any:
    return typer.Option(name, parser=_parser(typed.amount), metavar=metavar, help=text)


Home = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The workspace. Default: $HEATPRICE_HOME, ./data or here."),
]
TariffId = Annotated[
    str, typer.Argument(metavar="TARIFF", help="A tariff's id: its file name without .toml.")
]
TariffIds = Annotated[
    list[str] | None, typer.Argument(metavar="TARIFF", help="Tariff ids. Default: all.")
]
RunDate = Annotated[date, day_option("--on", "The run's date: valid_from or an adjustment date.")]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        parser=_parser(typed.moment),
        metavar="TIME",
        help="Use only the values, tariff text and approvals stored by then; store nothing."
        " German time unless it has an offset; a date means the end of that day.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Answer in JSON; decimals are strings.")]
DecimalMarkOption = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(help="The decimal mark, where a number such as 1.234 is ambiguous."),
]


CustomerReason = Annotated[
    str | None,
    typer.Option(
        "--tell-customers", metavar="TEXT", help="The reason for the documents to give, in German."
    ),
]
