"""The record of a source: all that settings, fetching, `doctor`, `import` and Airflow know."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from indexfeed.catalogue import Catalogue, Series
from indexfeed.core.errors import InputError
from indexfeed.sources.bundles import Bundler
from indexfeed.sources.downloads import FetchRequest, PlannedDownload, variable_name
from indexfeed.sources.reading import Readers
from indexfeed.tables.toml_files import Section

LOGIN_ENDINGS = ("TOKEN", "USERNAME", "PASSWORD")


class SourceSettings(Section):
    """The table `[sources.NAME]` in heatprice.toml. A source with further keys extends it."""

    enabled: bool = False
    """Lets `update` and Airflow fetch from this source."""


S = TypeVar("S", bound=SourceSettings)


class Offer(NamedTuple):
    label: str
    codes: Mapping[str, str]
    """The keys of `genesis` in series.toml that choose it."""


class CodeCheck(NamedTuple):
    series: str
    works: bool
    finding: str
    offers: Sequence[Offer] = ()
    """If it works: what GENESIS has under the codes. If not: the likeliest others, best first."""


@dataclass
class SourceCheck:
    """The findings of `doctor` about one source."""

    source: str
    enabled: bool
    series: list[str]
    findings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    codes: list[CodeCheck] = field(default_factory=list)
    tried: set[str] = field(default_factory=set)
    """Those of `series` that the source was asked for."""

    @property
    def fails(self) -> bool:
        return bool(self.problems) or not all(check.works for check in self.codes)


@dataclass(frozen=True)
class Source(Generic[S]):
    name: str
    """Of its settings, its `HEATPRICE_NAME_*` variables, its DAG and its Connection."""
    title: str
    """The comment beside its heading in a new heatprice.toml."""
    supplies: Callable[[str, Series], bool]
    """Given a series' id and catalogue entry."""
    settings: type[S]
    cron: str
    """When Airflow fetches it by default, in German time."""
    downloads: Callable[[FetchRequest[S]], Iterable[PlannedDownload]]
    """Raises InputError for a missing login or an unusable address."""
    readers: Callable[[], Readers] | None = None
    """None if it sends plain tables."""
    variables: tuple[str, ...] = ("URL",)
    """The endings of its variables: the address, and the login if it has one."""
    pool: str | None = None
    """The Airflow pool that limits its requests."""
    bundler: Bundler | None = None
    check: Callable[[FetchRequest[S], SourceCheck, Callable[[str], None]], None] | None = None
    """Run by `doctor` in place of a trial download, even if the source is not enabled."""
    login_of: Callable[[Series], str | None] | None = None
    """Where series have logins of their own: the name that each one's variables carry."""

    def logins(self, catalogue: Catalogue) -> list[str]:
        named = map(self.login_of, catalogue.series.values()) if self.login_of else ()
        return sorted(set(filter(None, named)))

    def endings(self, catalogue: Catalogue) -> list[str]:
        """Returns the endings of all the source's variables, those of its series' logins too."""
        of_logins = (
            f"{name.upper()}_{end}" for name in self.logins(catalogue) for end in LOGIN_ENDINGS
        )
        return [*self.variables, *of_logins]

    def variable(self, ending: str) -> str:
        return variable_name(self.name, ending)

    def plan(self, request: FetchRequest[S]) -> list[PlannedDownload]:
        """Returns the downloads that would bring the requested series up to date."""
        try:
            return list(self.downloads(request)) if request.series else []
        except InputError as error:
            return [PlannedDownload.ended(self.name, request.series, error)]
