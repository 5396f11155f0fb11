"""All commands, and the jobs by which `--help` groups them."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from heatprice.cli import (
    airflow,
    approval,
    costs,
    export,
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


for commands in (
    workspace,
    intake,
    series,
    prices,
    approval,
    rebasing,
    reports,
    letters,
    export,
    costs,
    market,
    store,
    airflow,
):
    app.add_typer(commands.app)


def _hide_types(group: typer.Typer) -> None:
    for command in group.registered_commands:
        command.cls = _WithoutTypes
    for inner in group.registered_groups:
        if inner.typer_instance:
            _hide_types(inner.typer_instance)


_hide_types(app)
