"""Commands that look ahead, and back. Neither stores anything."""

from datetime import date
from typing import Annotated

import typer

from heatprice.cli.options import Home, TariffId, day_option
from heatprice.cli.session import Session, progress, say

app = typer.Typer()

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON; decimals are strings.")]


@app.command()
def forecast(
    context: typer.Context,
    tariff: TariffId,
    assume: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SERIES=+20%",
            help="A scenario: the series' unpublished months lie that far from its last value."
            " SERIES=104.5 gives the value itself. Repeat it for several series.",
        ),
    ] = None,
    on: Annotated[
        date | None, day_option("--on", "The run date to forecast. Default: the next.")
    ] = None,
    as_json: AsJson = False,
    home: Home = None,
) -> None:
    """Estimate the next prices before all months are published.

    Each unpublished month takes its series' last value. The range comes from making the same
    forecast for every past month of the stored history. A forecast is never stored as a price.
    """
    from heatprice.cli.cost_json import say_json
    from heatprice.cli.forecast_output import forecast_json, show_forecast
    from heatprice.jobs.forecasting import Forecaster, no_next_date, one_tariff

    session = Session(context, home)
    found = one_tariff(session.workspace, tariff)
    with progress() as doing:
        doing(f"Forecasting {tariff}, and trying the forecast on past months")
        forecaster = Forecaster(session.workspace, session.now)
        if on:
            found.require_run_date(on)
            forecasts = [forecaster.on(found, on, assume=assume or (), ranges=True)]
        else:
            forecasts = list(forecaster.ahead(found, assume or ()))
    if not forecasts:
        raise no_next_date(tariff)
    if as_json:
        say_json([forecast_json(each) for each in forecasts])
        return
    for number, each in enumerate(forecasts):
        if number:
            say()
        show_forecast(each)
