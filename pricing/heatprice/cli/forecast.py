"""Commands that look ahead, and back. Neither stores anything."""

from datetime import date
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.customer_options import Assume, Attributes, Kw, Kwh, read_attributes
from heatprice.cli.options import AsJson, DecimalMarkOption, TariffId, day_option
from heatprice.cli.session import Session, complain, progress
from heatprice.present.json import print_json
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError


def forecast(
    session: Session,
    tariff: TariffId,
    assume: Assume = None,
    on: Annotated[
        date | None, day_option("--on", "The run date to forecast. Default: the next.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the next prices before all months are published.

    Each unpublished month takes its series' last value. The range comes from making the same
    forecast for every past month of the stored history. A forecast is never stored as a price.
    """
    from heatprice.analysis.forecast.forecasts import forecasts_ahead
    from heatprice.present.forecast import forecast_blocks, forecast_json

    with progress() as doing:
        doing(f"Forecasting {tariff}, and trying the forecast on past months")
        forecasts = forecasts_ahead(session.state, session.state.tariff(tariff), on, assume or ())
    if not forecasts:
        raise InputError(
            f"{tariff}: no further adjustment is set, so there is nothing to forecast."
        )
    if as_json:
        print_json(list(map(forecast_json, forecasts)))
    else:
        print_blocks(chain.from_iterable(map(forecast_blocks, forecasts)))


def backtest(
    session: Session,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A draft tariff file.")],
    against: Annotated[
        str | None,
        typer.Option(
            metavar="TARIFF",
            help="The current tariff. Default: the one with the draft's file name or name.",
        ),
    ] = None,
    first: Annotated[
        date | None, day_option("--from", "The first day. Default: ten years back.")
    ] = None,
    last: Annotated[date | None, day_option("--until", "The last day. Default: today.")] = None,
    kw: Kw = None,
    kwh: Kwh = None,
    attributes: Attributes = None,
    contracts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Compare the tariff's contracts in this file."),
    ] = None,
    decimal: DecimalMarkOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The German paper as .pdf, .html or .xlsx, or the plot as .svg."
            " Default: the plot, in the workspace's reports.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what a draft clause would have charged in past years.

    Runs the draft on the stored values, beside the current tariff, and plots both. The customer
    is the draft's [notice] case, else a house. The paper has the standard cases, or the
    customer or contracts that you give, and each clause's weights. Nothing is stored as a price.
    """
    from heatprice.api.backtesting import check_suffix
    from heatprice.present.backtest import backtest_blocks, backtest_json
    from indexfeed.core.files import refuse_overwriting

    check_suffix(path := out or session.workspace.reports / f"backtest-{file.stem}.svg")
    refuse_overwriting([contracts], [path])
    with session.working() as workspace:
        result = workspace.backtest(
            file,
            against=against,
            start=first,
            end=last,
            kw=kw,
            kwh=kwh,
            attributes=read_attributes(attributes or ()),
            contracts=contracts,
            decimal=decimal,
        )
        result.save(path)
    if as_json:
        print_json(backtest_json(result.details))
    else:
        print_blocks(backtest_blocks(result.details))
    complain(f"Wrote the {'plot' if path.suffix.lower() == '.svg' else 'paper'} to {path}")
