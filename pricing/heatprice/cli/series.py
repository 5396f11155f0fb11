"""Commands about the catalogue and its sources."""

import os
from datetime import date
from typing import Annotated

import typer

from heatprice.cli.intake import BaseYear, DryRun, EnteredBy
from heatprice.cli.options import DecimalMarkOption, day_option
from heatprice.cli.session import Exit, Session, complain, progress, say
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import blaming

_OTHER_SERIES = (
    'Any index of Destatis goes by its code, as in series = "GP19-2410". Your own are declared in'
    " series.toml."
)
SeriesId = Annotated[
    str, typer.Argument(metavar="SERIES", help="An id such as ppi.gas_commerce, or a code.")
]


def list_(
    session: Session,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="WORD", help="A sheet's words, a code, an id, a source or a tariff."
        ),
    ] = None,
) -> None:
    """List the series, with what is stored and how fresh it is."""
    from heatprice.analysis.series.coverage import Coverage, coverage, find_series
    from heatprice.present.series import catalogue_blocks, search_warning
    from indexfeed.catalogue.search import misspelling_of

    state = session.state
    if not words:
        print_blocks(catalogue_blocks(coverage(state), searched=False))
        return
    result = find_series(state, " ".join(words))
    if result.unmatched or not result.series:
        slip = misspelling_of(words[0], [*state.listed.series, "add", "cite", "confirm", "show"])
        if slip or not result.series:
            complain(f"No series matches.{slip} {_OTHER_SERIES}")
            return
        complain(f"{search_warning(result)} {_OTHER_SERIES}")
    elif result.by_number:
        complain(search_warning(result))
    print_blocks(catalogue_blocks([Coverage(name, state) for name in result.series], searched=True))


def show(
    session: Session,
    series: SeriesId,
    every_value: Annotated[bool, typer.Option("--all", help="Show every value.")] = False,
) -> None:
    """Show one series: its codes, licence, gaps and newest values."""
    from heatprice.analysis.series.coverage import Coverage
    from heatprice.present.series import series_blocks

    series = session.workspace.catalogue.id_of(series, "series show")
    print_blocks(series_blocks(Coverage(series, session.state), every_value=every_value))


def add(
    session: Session,
    series: SeriesId,
    period: Annotated[
        str, typer.Argument(metavar="PERIOD", help="2025-03, 2025-Q1, 2025, or a step's first day.")
    ],
    value: Annotated[
        str, typer.Argument(metavar="VALUE", help="The value as published: 101.6 or 101,6.")
    ],
    source: Annotated[str, typer.Option(metavar="TEXT", help="Where the value comes from.")],
    base_year: BaseYear = None,
    until: Annotated[date | None, day_option("--until", "The last day of a step.")] = None,
    quality: Annotated[
        str,
        typer.Option(
            metavar="WORD",
            help="final, revised, provisional (preliminary), printed (from a sheet) or made-up.",
        ),
    ] = "final",
    decimal: DecimalMarkOption = None,
    by: EnteredBy = None,
    dry_run: DryRun = False,
) -> None:
    """Check and store one typed value, with its source.

    \b
    Example:
      heatprice series add eex.ecarbix 2021-03 40,48 --source "EEX, Seite für den AGFW"
    """
    from heatprice.jobs.intake.importing import take
    from heatprice.jobs.intake.typed_values import TypedValue, typed_arrival

    typed = TypedValue(series, period, value, base_year, until, quality, source)
    with progress() as doing:
        doing("Validating")
        arrival = typed_arrival(session.workspace, typed, decimal, by)
        results = take(session.workspace, arrival, session.now, dry_run=dry_run)
    session.conclude_files(results, each_value=True)


def confirm(
    session: Session,
    name: Annotated[
        str, typer.Argument(metavar="SERIES", help="tvv for a whole pay table, or one series.")
    ],
    start: Annotated[str, typer.Argument(metavar="DATE", help="The day from which it holds.")],
    until: Annotated[date, day_option("--until", "The last day on which it holds.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who has checked it.")],
    dry_run: DryRun = False,
) -> None:
    """Confirm a pay table, or another step, and say how long it holds.

    Compare it with the agreement first: `heatprice series show tvv.hourly_eg5_step3` gives the
    monthly pay behind the rate. Confirming again changes how long it holds.

    \b
    Example:
      heatprice series confirm tvv 2024-03-01 --until 2025-05-31 --by "A. Muster"
    """
    from heatprice.jobs.intake.importing import take
    from heatprice.jobs.intake.typed_values import confirmation
    from indexfeed.tables import typed

    with blaming("series confirm"):
        first_day = typed.day(start)
    with progress() as doing:
        doing("Validating")
        arrival = confirmation(session.state, name, first_day, until, by)
        results = take(session.workspace, arrival, session.now, dry_run=dry_run)
    session.conclude_files(results, each_value=dry_run)


def cite(
    session: Session,
    series: SeriesId,
    periods: Annotated[
        str, typer.Argument(metavar="PERIODS", help="2025-03, 2025, or 2024-07..2025-06.")
    ],
    source: Annotated[
        str, typer.Option(metavar="TEXT", help="The source, in German: customers read it.")
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who corrects it.")],
) -> None:
    """Correct the source that documents cite for stored values.

    No price and no run id changes. Documents that were issued stay, until `heatprice reissue`.
    """
    from heatprice.calculation.english import counted
    from heatprice.jobs.intake.citing import correct_source

    count = correct_source(session.state, series, periods, source=source, by=by)
    say(f"{series}: corrected the source of {counted(count, 'value')}.")
    session.publish(())


def doctor(session: Session) -> None:
    """Test the sources, logins and codes that the tariffs need.

    It tests the GENESIS login and each code against the live catalogue, and offers candidates for
    a code that fails. It tries the other enabled sources, and lists the series that no source
    supplies, and your own views that are broken. It stores nothing.
    """
    from heatprice.jobs.intake.diagnosis import diagnose
    from heatprice.present.diagnosis import diagnosis_blocks
    from heatprice.warehouse.own_views import verdict_on

    for error in session.workspace.tariffs.errors():
        session.fail(Exit.UNUSABLE, error)
    for problem in verdict_on(session.workspace).problems:
        complain(f"warning: {problem}")
    with progress() as doing:
        diagnosis = diagnose(session.state, os.environ, doing)
    print_blocks(diagnosis_blocks(diagnosis, session.workspace.catalogue))
    if any(check.fails for check in diagnosis.sources):
        session.fail(Exit.FAILED)
