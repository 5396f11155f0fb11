"""The record of each source, and which of them supplies a series.

Every command loads the records, so they name their clients and readers without importing them.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from indexfeed.catalogue import Catalogue
from indexfeed.sources import eex, genesis, smard, tvv
from indexfeed.sources.smard import bundling as smard_bundling
from indexfeed.sources.source import Source, SourceSettings
from indexfeed.sources.tvv import bundling as tvv_bundling


def _late(name: str) -> Callable[..., Any]:
    """Returns the function `MODULE:NAME` below this package, which its first call imports."""

    def call(*arguments: object) -> Any:
        return resolve_name(f"{__package__}.{name}")(*arguments)

    return call


_LISTED: tuple[Source[Any], ...] = (
    Source(
        name="genesis",
        title="Destatis; needs a free account, with its token in HEATPRICE_GENESIS_TOKEN",
        supplies=lambda _, entry: entry.genesis is not None,
        settings=genesis.GenesisSettings,
        cron="20 8,14 * * 1-5",  # Destatis publishes at 08:00
        downloads=_late("genesis.planning:plan"),
        readers=_late("genesis.readers:readers"),
        variables=("URL", "TOKEN", "USERNAME", "PASSWORD"),
        pool="heatprice_genesis",
        check=_late("genesis.code_checks:check_login_and_codes"),
    ),
    Source(
        name="eex",
        title="ECarbix, auctions, KWK index; not open data: check your right to use it",
        supplies=lambda series, _: series in (eex.ECARBIX, eex.AUCTION_MEAN, eex.KWK_INDEX),
        settings=eex.EexSettings,
        cron="30 19 * * 1-5",  # the exchange has closed
        downloads=_late("eex.client:plan"),
        readers=_late("eex.price_files:readers"),
        variables=("URL", "FILE_URL", "USERNAME", "PASSWORD"),
    ),
    Source(
        name="smard",
        title="day-ahead baseload",
        supplies=lambda series, _: series == smard.SERIES,
        settings=smard.SmardSettings,
        cron="30 15 * * *",
        downloads=_late("smard.client:plan"),
        readers=_late("smard.day_ahead:readers"),
        bundler=smard_bundling.BUNDLER,
    ),
    Source(
        name="tvv",
        title="TV-V pay tables from a third party; flagged until you confirm them",
        supplies=lambda series, _: series in tvv.SERIES,
        settings=SourceSettings,
        cron="0 5 1,8,15,22 * *",
        downloads=_late("tvv.client:plan"),
        readers=_late("tvv.pay_tables:readers"),
        bundler=tvv_bundling.BUNDLER,
    ),
    Source(
        name="own",
        title="series to which series.toml gives a fetch.url",
        supplies=lambda _, entry: entry.fetch is not None,
        settings=SourceSettings,
        cron="10 7,20 * * 1-5",
        downloads=_late("own_addresses:plan"),
        variables=(),
        login_of=lambda entry: entry.fetch.login if entry.fetch else None,
    ),
)
SOURCES = {source.name: source for source in _LISTED}
STATUTE = "statute"


def source_of(series: str, catalogue: Catalogue) -> str | None:
    """Returns the name of a series' source: STATUTE if its values are shipped, None if by hand."""
    for source in reversed(SOURCES.values()):  # the user's own address goes first
        if source.supplies(series, catalogue[series]):
            return source.name
    return STATUTE if any(each.series == series for each in catalogue.statutory) else None
