"""Fetches at a chosen time from a server on loopback, without pausing."""

from datetime import datetime

from heatprice.jobs.intake.fetching import fetch
from heatprice.jobs.intake.messages import messages
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.periods import BERLIN
from indexfeed.sources.registry import SOURCES
from indexfeed.sources.transport import Transport
from indexfeed.store.tables import read_fetch_times, read_history
from support.publishers import TOKEN
from support.server import serving


def noon(day):
    return datetime.fromisoformat(f"{day}T12:00").replace(tzinfo=BERLIN)


def variables_for(url, **variables):
    """Every source's address is `url`, which `{url}` in a variable stands for too."""
    given = {f"{source.upper()}_URL": url for source in SOURCES}
    given |= {"GENESIS_TOKEN": TOKEN} | {k: v.replace("{url}", url) for k, v in variables.items()}
    return {f"HEATPRICE_{name}": value for name, value in given.items()}


class Fetched:
    def __init__(self, home, source, answer, day, **variables):
        self.pauses = []
        with serving(answer) as (url, self.seen):
            state, given = home.state(noon(day)), variables_for(url, **variables)
            transport = Transport(timeout_seconds=10, sleep=self.pauses.append)
            self.results = list(fetch(state, source.split(), given, transport=transport))
        self.errors = [each for each in self.results if isinstance(each, Exception)]
        self.said = "\n".join(text for each in self.results for _, text in messages(each))

    @property
    def paths(self):
        return [each.path for each in self.seen]


def observations(home, series, base_year=None):
    workspace = WorkspaceFolder(home.path)
    history = read_history(workspace.store.snapshot(), workspace.catalogue)
    return {str(period): each for period, each in sorted(history.values(series, base_year).items())}


def stored(home, series, base_year=None):
    return {p: str(each.value) for p, each in observations(home, series, base_year).items()}


def fetch_days(home):
    times = read_fetch_times(WorkspaceFolder(home.path).store.snapshot())
    return {series: str(moment.date()) for series, moment in times.items()}
