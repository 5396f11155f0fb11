"""Commands that cost contracts and look ahead."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from heatprice.cli.customer_options import (
    Assume,
    Attributes,
    Co2,
    Compulsory,
    InvoiceYear,
    Kw,
    Kwh,
    LivingArea,
    Meters,
    NonResidential,
    OldInstalment,
    Paid,
    read_attributes,
)
from heatprice.cli.options import AsJson, DecimalMarkOption, Home, day_option
from heatprice.cli.session import Session, progress
from indexfeed.core.errors import InputError
from indexfeed.core.periods import german_day


def _file(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="FILE", help=text)
    return option


def cost(
    context: typer.Context,
    tariff: Annotated[str | None, typer.Argument(metavar="TARIFF", help="A tariff's id.")] = None,
    kw: Kw = None,
    kwh: Kwh = None,
    on: Annotated[
        date | None, day_option("--on", "A year at this day's prices and VAT. Default: today.")
    ] = None,
    first: Annotated[date | None, day_option("--from", "A real period's first day.")] = None,
    last: Annotated[date | None, day_option("--to", "Its last day, included.")] = None,
    meters: Meters = None,
    attributes: Attributes = None,
    contract: Annotated[
        str | None, typer.Option(metavar="ID", help="Take this contract's own prices.")
    ] = None,
    prices: Annotated[
        str,
        typer.Option(
            metavar="WHICH",
            help="The prices to take: standing, newest, formula, forecast, provisional (as first"
            " billed) or printed (the sheets').",
        ),
    ] = "standing",
    against: Annotated[
        str | None,
        typer.Option(metavar="WHICH", help="Add the effect: the cost minus that at these prices."),
    ] = None,
    assume: Assume = None,
    instalment: OldInstalment = None,
    paid: Paid = None,
    co2: Co2 = False,
    invoice_year: InvoiceYear = None,
    living_area: LivingArea = None,
    non_residential: NonResidential = False,
    compulsory: Compulsory = False,
    as_json: AsJson = False,
    contracts: Annotated[
        Path | None, _file("A portfolio: contract, tariff, kw, kwh, from, to.")
    ] = None,
    out: Annotated[
        Path | None, _file("Its results, as .csv, German .de.csv, .xlsx or .parquet.")
    ] = None,
    lines: Annotated[Path | None, _file("Also write every line.")] = None,
    totals: Annotated[Path | None, _file("Also write totals by tariff and month.")] = None,
    readings: Annotated[Path | None, _file("Meter readings: contract, date, reading.")] = None,
    rejects: Annotated[
        Path | None, _file("List the bad rows here, and cost the other contracts.")
    ] = None,
    decimal: DecimalMarkOption = None,
    home: Home = None,
) -> None:
    """Compute what one contract or a file of contracts costs.

    \b
      heatprice cost TARIFF --on 2025-01-01            the three standard cases
      heatprice cost TARIFF --kw 15 --kwh 27000        a year at today's prices
      heatprice cost TARIFF --kw 15 --kwh 27000 --from 2025-01-01 --to 2025-12-31
      heatprice cost --contracts contracts.xlsx --out costs.csv
      heatprice cost --contracts contracts.xlsx --out effects.csv --prices newest --against standing
      heatprice cost --contracts contracts.xlsx --out instalments.csv --on 2025-01-01

    The standing prices are each date's approved run, else its newest draft. The newest include
    revisions that are not approved, and the formula's leave out waivers. Only forecast and
    printed prices need no stored run. This is a cost calculation, not an invoice.
    """
    single = {
        "TARIFF": tariff,
        "--kw": kw,
        "--kwh": kwh,
        "--from": first,
        "--to": last,
        "--meters": meters,
        "--attribute": attributes,
        "--contract": contract,
        "--instalment": instalment,
        "--paid": paid,
        "--living-area": living_area,
        "--non-residential": non_residential or None,
        "--compulsory": compulsory or None,
    }
    from heatprice.api.price_books import choose_prices
    from heatprice.costs.co2_rates import Co2Request

    wanted = Co2Request(invoice_year, living_area, non_residential, compulsory).if_wanted(co2=co2)
    if contracts:
        from heatprice.cli.portfolio_output import report
        from heatprice.costs.portfolio.job import Inputs, Outputs, cost_portfolio
        from indexfeed.core.files import refuse_overwriting
        from indexfeed.tables.writing import TableFile, TableInMemory

        _refuse(single, "is for one contract, and does not go with --contracts. Give it a column.")
        if out is None:
            raise InputError("--contracts needs --out FILE, for the results.")
        session = Session(context, home)
        if on:
            _refuse({"--lines": lines, "--totals": totals}, "is for real periods, not for --on.")
        refuse_overwriting((contracts, readings), (out, lines, rejects, totals))
        outputs = Outputs(
            TableFile(out), *(TableFile(p) if p else None for p in (lines, rejects, totals))
        )
        if as_json and not (on or totals):
            outputs = outputs._replace(totals=TableInMemory())
        with progress() as doing:
            choice = choose_prices(session.state, prices, against, assume or (), progress=doing)
            inputs = Inputs(contracts, readings, decimal, wanted)
            outcome = cost_portfolio(choice, inputs, outputs, on, doing)
        report(session, outcome, out, rejects, as_json=as_json, has_totals_file=bool(totals))
        session.finish()
        return
    from heatprice.api.costing import customer_cost
    from heatprice.costs.quantities import Connection
    from heatprice.costs.single import CostRequest, case_costs
    from heatprice.present.cost import cases_blocks, cases_json, cost_blocks, cost_json
    from heatprice.present.json import print_json
    from heatprice.present.terminal import print_blocks

    files = {"--out": out, "--lines": lines, "--readings": readings, "--rejects": rejects}
    _refuse({**files, "--totals": totals, "--decimal": decimal}, "needs --contracts FILE.")
    if tariff is None:
        raise InputError("Name a tariff, or give --contracts FILE. See `heatprice cost --help`.")
    if (first is None) != (last is None) or (on and first):
        raise InputError("Give either --on, or both --from and --to.")
    if first and last and last < first:
        raise InputError(f"--to {last} is before --from {first}.")
    session, count = Session(context, home), 1 if meters is None else meters
    start = first or on or german_day(session.now)
    day = None if first else start
    choose = partial(choose_prices, session.state, prices, against, assume or (), tariff=tariff)
    if kw is None and kwh is None and day:
        if attributes or count != 1 or instalment is not None or paid is not None or wanted:
            raise InputError(
                "The standard cases take no --meters, --attribute, --instalment, --paid or --co2."
                " Add --kw and --kwh."
            )
        with progress() as doing:
            cases = case_costs(choose(progress=doing), tariff, day, contract)
        print_json(cases_json(cases)) if as_json else print_blocks(cases_blocks(cases))
        return
    if kw is None or kwh is None:
        raise InputError("Give both --kw and --kwh.")
    connection = Connection(kw, count, read_attributes(attributes or ()))
    with progress() as doing:
        request = CostRequest(tariff, connection, kwh, contract, paid, wanted)
        answer = customer_cost(choose(progress=doing), request, start, last, instalment)
    print_json(cost_json(answer)) if as_json else print_blocks(cost_blocks(answer))


def _refuse(options: Mapping[str, object], cause: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} {cause}")
