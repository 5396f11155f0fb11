"""Commands that look ahead, and back. Neither stores anything."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.cost.options import Assume, Attributes, Kw, Kwh
from heatprice.cli.options import AsJson, Home, TariffId, day_option
from heatprice.cli.session import Session, complain, progress, say
from indexfeed.errors import InputError

app = typer.Typer()


@app.command()
def forecast(
    context: typer.Context,
    tariff: TariffId,
    assume: Assume = None,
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
    from heatprice.cli.forecast.output import forecast_json, show_forecast
    from heatprice.forecast.forecaster import Forecaster, no_next_date
    from heatprice.present.json import print_json

    session = Session(context, home)
    found = session.state.tariff(tariff)
    with progress() as doing:
        doing(f"Forecasting {tariff}, and trying the forecast on past months")
        forecaster = Forecaster(session.state)
        if on:
            found.require_run_date(on)
            forecasts = [forecaster.on(found, on, assume=assume or (), ranges=True)]
        else:
            forecasts = list(forecaster.ahead(found, assume or ()))
    if not forecasts:
        raise no_next_date(tariff)
    if as_json:
        print_json([forecast_json(each) for each in forecasts])
        return
    for number, each in enumerate(forecasts):
        if number:
            say()
        show_forecast(each)


@app.command()
def backtest(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A draft tariff file.")],
    against: Annotated[
        str | None,
        typer.Option(
            metavar="TARIFF",
            help="The current tariff. Default: the one with the draft's file name or name.",
        ),
    ] = None,
    first: Annotated[date | None, day_option("--from", "Default: ten years back.")] = None,
    last: Annotated[date | None, day_option("--until", "Default: today.")] = None,
    kw: Kw = None,
    kwh: Kwh = None,
    attributes: Attributes = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The plot, as .svg. Default: in the workspace's reports."
        ),
    ] = None,
    as_json: AsJson = False,
    home: Home = None,
) -> None:
    """Show what a draft clause would have charged in past years.

    Runs the draft on the stored values, beside the current tariff, and plots both. The customer
    is the draft's [notice] case, else a house. Nothing is stored as a price.
    """
    from heatprice.cli.cost.options import read_attributes
    from heatprice.cli.forecast.backtest_output import backtest_json, show_backtest
    from heatprice.costs.quantities import Connection, check_attributes
    from heatprice.costs.yearly import STANDARD_CASES
    from heatprice.forecast import backtesting
    from heatprice.forecast.drafts import Customer
    from heatprice.forecast.plot import plot
    from heatprice.present.json import print_json
    from indexfeed.files import replace_file

    if out and out.suffix.lower() != ".svg":
        raise InputError(f"{out}: the plot is SVG. Name the file .svg.")
    session = Session(context, home)
    state = session.state
    draft = backtesting.read_draft(state, file)
    current = state.tariff(against) if against else backtesting.current_of(state, file, draft)
    given = read_attributes(attributes or ())
    check_attributes(given, filter(None, (draft, current)))
    usual = draft.versions[0].clauses.notice or STANDARD_CASES[0]
    connection = Connection(usual.kw if kw is None else kw, attributes=given)
    customer = Customer(connection, usual.kwh if kwh is None else kwh)
    until = last or state.today
    result = backtesting.backtest(state, draft, current, customer, first, until)
    path = out or session.workspace.home / "reports" / f"backtest-{file.stem}.svg"
    replace_file(path, plot(result).encode())
    if as_json:
        print_json(backtest_json(result))
    else:
        show_backtest(result)
    complain(f"Wrote the plot to {path}")
