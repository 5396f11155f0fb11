"""Fetches the series that the workspace's tariffs use."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from heatprice.jobs import Progress, silently
from heatprice.jobs.intake import Result, feed_of
from heatprice.workspace import Workspace
from indexfeed.errors import FetchError, InputError, did_you_mean, quoted
from indexfeed.ingest import Arrival, Channel
from indexfeed.sources.genesis_client import DEFAULT_URL, GenesisClient, Login, selections
from indexfeed.sources.transport import Transport

SOURCES = ("genesis",)


@dataclass(frozen=True)
class Access:
    """How sources are reached: the `HEATPRICE_*` variables, wherever the caller got them."""

    variables: Mapping[str, str] = field(repr=False)
    transport: Transport = field(default_factory=Transport)

    def get(self, name: str) -> str:
        return self.variables.get(f"HEATPRICE_{name}", "")

    def genesis(self) -> GenesisClient:
        if token := self.get("GENESIS_TOKEN").strip():
            login = Login(token)
        elif self.get("GENESIS_USERNAME") and self.get("GENESIS_PASSWORD"):
            login = Login(self.get("GENESIS_USERNAME").strip(), self.get("GENESIS_PASSWORD"))
        else:
            raise InputError(
                "GENESIS needs a login. Register at https://genesis.destatis.de (it is free) and"
                " set HEATPRICE_GENESIS_TOKEN, or import its downloads by hand."
            )
        return GenesisClient(login, self.get("GENESIS_URL") or DEFAULT_URL, self.transport)


def fetch(
    workspace: Workspace,
    sources: Sequence[str],
    access: Access,
    now: datetime,
    progress: Progress = silently,
) -> Iterator[Result]:
    """One failing table keeps none of the others from being stored."""
    for source in sources:
        if source not in SOURCES:
            raise InputError(
                f"There is no client for {quoted(source)}.{did_you_mean(source, SOURCES)}"
                " Its values can be imported as a plain table."
            )
    if "genesis" not in sources:
        return
    try:
        client = access.genesis()
    except InputError as error:
        yield error
        return
    feed = feed_of(workspace)
    used = {series for tariff in workspace.tariffs().usable for series in tariff.series}
    for selection in selections(used, workspace.catalogue):
        progress(f"Fetching {selection}")
        try:
            content = client.table_file(selection, workspace.settings.sources.genesis.start_year)
            outcome = feed.ingest(Arrival(content, str(selection), Channel.FETCH), now)
        except (FetchError, InputError) as error:
            yield error if isinstance(error, FetchError) else FetchError(str(error))
            continue
        yield outcome
        if absent := set(selection.series) - {each.series for each in outcome.series}:
            yield FetchError(
                f"{selection}: sent nothing for {', '.join(sorted(absent))}."
                " Correct the codes in series.toml."
            )
