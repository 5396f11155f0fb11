"""All commands, and the jobs by which `--help` groups them."""

from collections.abc import Callable
from inspect import signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from heatprice.cli import (
    airflow,
    approval,
    costs,
    export,
    forecast,
    intake,
    letters,
    market,
    prices,
    rebasing,
    reports,
    series,
    store,
    workspace,
)
from heatprice.cli.options import Home
from heatprice.cli.session import with_session

JOBS = {
    "Start here": ("init", "new", "update", "status"),
    "Get index values": ("fetch", "import", "lacking", "series", "withdraw"),
    "Check and compute prices": ("check", "run", "explain", "diff", "forecast"),
    "Approve and correct": ("approve", "reject", "reissue", "discard", "trail"),
    "Hand over to billing and customers": ("export", "report", "letters"),
    "Cost and analyse": ("cost", "market", "sql"),
    "Change a tariff": ("backtest", "rebase", "rename"),
    "Operate": ("airflow", "doctor", "backup", "restore", "verify", "repair", "compact"),
}


class _ListsByDefault(TyperGroup):
    """`heatprice series gas` means `heatprice series list gas`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        home = args[:2] if args[:1] == ["--home"] else []
        rest = args[len(home) :]
        if not rest or rest[0] not in (*self.commands, "-h", "--help"):
            rest = ["list", *rest]
        return super().parse_args(ctx, [rest[0], *home, *rest[1:]])


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for job, names in JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(n.ljust(width), self.commands[n].get_short_help_str(100)) for n in names]
                )


class _WithoutTypes(TyperCommand):
    """Lists the arguments by name alone, where Typer would add their Python types."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[object, str]]] = {}
        for each in self.get_params(ctx):
            if record := each.get_help_record(ctx):
                name = each.metavar if each.param_type_name == "argument" else record[0]
                sections.setdefault(each.param_type_name, []).append((name, record[1]))
        for kind, rows in sorted(sections.items()):
            with formatter.section(f"{kind.capitalize()}s"):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_ByJob,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="`heatprice COMMAND --help` explains one command.\n\n"
    "Exit status: 0 done (runs that wait are no failure); 1 a check, validation or fetch"
    " failed; 2 unusable input; 3 the run asked for with --on lacks values.",
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"heatprice {version('heatprice')}")
        raise typer.Exit


@app.callback()
def heatprice(
    context: typer.Context,
    home: Home = None,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact, explained district-heating prices from official indices.

    \b
    To try it:
      heatprice init demo --example
      heatprice update --home demo
      heatprice status --home demo
    """
    context.obj = home


def _add(group: typer.Typer, *commands: Callable[..., None], **settings: Any) -> None:
    """Adds each function as the command of its name. One that has `session` gets `--home`."""
    for work in commands:
        run = with_session(work) if "session" in signature(work).parameters else work
        group.command(work.__name__.rstrip("_"), cls=_WithoutTypes, **settings)(run)


_add(app, workspace.init, workspace.update, workspace.sql, airflow.airflow)
_add(app, intake.fetch, intake.import_, series.doctor)
_add(app, prices.run, prices.status, prices.lacking, prices.explain)
_add(app, approval.approve, approval.reject, approval.discard, approval.rename)
_add(app, approval.diff, approval.trail, rebasing.rebase, forecast.forecast, forecast.backtest)
_add(app, reports.new, reports.check, reports.report, reports.reissue, letters.letters)
_add(app, export.export, costs.cost, market.market)
_add(app, store.withdraw, store.backup, store.restore, store.verify, store.repair, store.compact)

_series = typer.Typer(
    cls=_ListsByDefault, help="Find and show index series; add, confirm or cite a value."
)
app.add_typer(_series, name="series")
_add(_series, series.list_, series.show)
_add(_series, series.add, context_settings={"ignore_unknown_options": True})  # a negative value
_add(_series, series.confirm, series.cite)
