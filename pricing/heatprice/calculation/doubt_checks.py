"""Finds the doubts about one tariff's runs."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise, product

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.base_values import base_checks
from heatprice.calculation.doubts import Doubt, DoubtKind, LostDecision
from heatprice.calculation.english import base_finding, on_base
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.neutrality import Neutrality
from heatprice.calculation.run import Run
from heatprice.tariffs.handover import check_handover, shows_the_same
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import lacks_base_year, likely_slips, may_be_renumbered, missed_base
from indexfeed.catalogue.codes import FIRST_BASE_OF_GP19
from indexfeed.catalogue.observations import Quality
from indexfeed.core.exact import places_of, round_half_up
from indexfeed.sources import tvv

CARRIED_ON = (
    DoubtKind.LOST_APPROVAL,
    DoubtKind.REPAIR,
    DoubtKind.VALUE,
    DoubtKind.NEW_BASE,
    DoubtKind.DISTORTED,
    DoubtKind.PAY_TABLE,
    DoubtKind.WITHDRAWN,
    DoubtKind.REBASING,
    DoubtKind.PRINTED,
)
"""The kinds that a chain carries on to its later prices."""


class DoubtChecks:
    """Checks runs against today's values and tariff file; `tariff` is None if that is unusable."""

    def __init__(
        self,
        tariff: Tariff | None,
        index_data: IndexData,
        approved: ApprovedRuns | None,
        load: Callable[[str], Run],
        lost: Sequence[LostDecision] = (),
    ) -> None:
        self._lost = lost
        self._tariff, self._data, self._approved, self._load = tariff, index_data, approved, load
        self._neutrality = Neutrality(tariff, index_data, approved) if tariff else None
        self._of_file = cache(self._doubts_about)
        self._unsure_indices = cache(self._find_unsure_indices)
        self._is_same = cache(shows_the_same)
        self._is_watched = cache(self._has_doubtful_values)

    def of(self, run: Run) -> list[Doubt]:
        """Returns a run's own doubts, without those that a chain carries on to it."""
        # A stored run keeps its text when the file gains only a sheet or a key's default value.
        today = self._tariff.version_on(run.on) if self._tariff else None
        version = run.version
        if today and today is not version and self._is_same(today, version):
            version = today
        of_file = self._of_file(version)
        doubts = [
            *self._of_values(run),
            *self._of_base_years(run, version),
            *_contradicted_sheets(run, version),
            *self._of_contracts(run),
            *self._of_lost_approvals(run),
        ]
        if self._neutrality and version is today:
            of_file = of_file + self._neutrality.doubts(version)
            doubts += self._neutrality.ways.doubts(run, version)
        return doubts + [doubt for doubt in of_file if _touches(doubt, run)]

    def _doubts_about(self, version: Version) -> list[Doubt]:
        """Returns the doubts about a file: its slips, weights and base values."""
        slips = list(likely_slips(version, self._data.catalogue))
        for earlier, later in pairwise(self._tariff.versions if self._tariff else ()):
            if later is version:
                slips += [(where, cause) for _, where, cause in check_handover(earlier, later)]
        doubts = [Doubt(DoubtKind.FILE, where, (cause,)) for where, cause in slips]
        for name in version.clauses.price:
            if missed := missed_base(version, name):
                doubts.append(Doubt(DoubtKind.WEIGHTS, name, missed))
        for check in (each for each in base_checks(version, self._data) if each.is_doubtful):
            facts = check.value, check.months, on_base(check.series, check.base_year)
            doubts.append(Doubt(DoubtKind.BASE_VALUE, check.name, facts, (), base_finding(check)))
        return doubts

    def _of_values(self, run: Run) -> Iterator[Doubt]:
        """Yields the doubts about a run's inputs, and those of prices that it takes as approved."""
        for flag in run.flags:
            if flag.kind is FlagKind.WITHDRAWN:
                yield from (Doubt(DoubtKind.WITHDRAWN, flag.series, (p,)) for p in flag.periods)
            elif flag.kind is FlagKind.PROVISIONAL and flag.series in tvv.SERIES:
                yield from (Doubt(DoubtKind.PAY_TABLE, tvv.FAMILY, (p,)) for p in flag.periods)
        inputs = run.inputs
        for run_id, name in {(e.taken_from, e.price) for e in run.all_prices if e.taken_from}:
            prices = (price for price in self._load(run_id).all_prices if price.price == name)
            workings = {working.id: working for price in prices for working in price.indices}
            inputs += [value for working in workings.values() for value in working.inputs]
        watched = set(filter(self._is_watched, {value.series for value in inputs}))
        for value in inputs if watched else ():
            if value.series in watched:
                yield from self._of_value(value)

    def _has_doubtful_values(self, series: str | None) -> bool:
        entry = self._data.catalogue.series.get(series or "")
        return bool(self._lost or series in self._data.doubted or (entry and entry.distortions))

    def _of_value(self, value: Input) -> Iterator[Doubt]:
        data, series, period = self._data, value.series or value.name, value.period
        if data.is_withdrawn(value):
            yield Doubt(DoubtKind.WITHDRAWN, series, (period,))
        elif finding := data.cautions.get(value.figure):
            yield Doubt(DoubtKind.VALUE, series, (period, value.value), finding=finding)
        if (series, value.base_year) in data.unconfirmed_bases:
            yield Doubt(DoubtKind.NEW_BASE, series, (value.base_year,))
        entry = data.catalogue.series.get(series)
        for each in entry.distortions if entry and value.quality is not Quality.MADE_UP else ():
            if period and each.first <= period.start <= each.last:
                yield Doubt(DoubtKind.DISTORTED, series, (each.first, each.last), finding=each.why)
        for lost in self._lost:
            file, known_at = value.raw_sha256, value.known_at
            is_meant = (lost.series, lost.raw_sha256) in ((None, None), (series, file))
            if file and is_meant and known_at and lost.known_by and known_at <= lost.known_by:
                yield Doubt(DoubtKind.REPAIR, series, (file[:12],))

    def _of_lost_approvals(self, run: Run) -> Iterator[Doubt]:
        for lost in (each for each in self._lost if each.known_by is None):
            if lost.valid_from in {run.on, *(price.adjustment for price in run.all_prices)}:
                yield Doubt(DoubtKind.LOST_APPROVAL, str(lost.valid_from), (lost.lost_run,))

    def _of_base_years(self, run: Run, version: Version) -> Iterator[Doubt]:
        unstated, renumbered = self._unsure_indices(version)
        for working in (w for w in run.indices if w.subject in unstated or w.subject in renumbered):
            name, series = working.subject, version.clauses.index[working.subject].series
            years = (value.base_year for value in working.inputs if value.use is not Use.LINK)
            year = max(filter(None, years), default=0)
            if year and name in unstated:
                yield Doubt(DoubtKind.BASE_YEAR, name, (series, year))
            if year >= FIRST_BASE_OF_GP19 and name in renumbered:
                yield Doubt(DoubtKind.CODE, name, (series,))

    def _find_unsure_indices(self, version: Version) -> tuple[set[str], set[str]]:
        """Returns the indices that lack a base year, and those whose code may be renumbered."""
        indices, catalogue = version.clauses.index, self._data.catalogue
        unstated = {name for name in indices if lacks_base_year(version, name)}
        return unstated, {name for name in indices if may_be_renumbered(version, name, catalogue)}

    def _of_contracts(self, run: Run) -> Iterator[Doubt]:
        if self._tariff and run.contract_prices:
            unread = self._tariff.unread_columns.items()
            yield from (Doubt(DoubtKind.COLUMN, heading, (entries,)) for heading, entries in unread)
        if FlagKind.CONTRACTS_WAITING in run.flag_kinds:
            return
        priced = {own.price.price for own in run.contract_prices}
        for name, clause in run.version.clauses.price.items():
            if clause.per_contract and name not in priced:
                since = self._approved and self._approved.last_with_contracts(name, run.on)
                yield Doubt(DoubtKind.NO_CONTRACTS, name, (since,) if since else ())


def _touches(doubt: Doubt, run: Run) -> bool:
    """Returns whether a doubt about a file concerns one of its runs."""
    if doubt.kind is DoubtKind.BASE_VALUE:
        users = run.version.users_of(doubt.subject)
        return any(price.adjustment and price.price in users for price in run.all_prices)
    computed = (price for price in run.all_prices if price.formula and price.price == doubt.subject)
    if doubt.kind is DoubtKind.WEIGHTS:
        return not all(price.charged_why for price in computed)
    return doubt.kind is DoubtKind.FILE or any(computed)


def _contradicted_sheets(run: Run, version: Version) -> Iterator[Doubt]:
    """Yields a doubt for each price that a sheet of the same adjustment prints otherwise."""
    for sheet, price in product(version.clauses.printed, run.prices):
        name = price.price
        is_same_adjustment = version.adjustment(name, sheet.on) == price.adjustment
        is_same_waiver = version.charged(name, sheet.on) == version.charged(name, run.on)
        if not (sheet.on == run.on or (is_same_adjustment and is_same_waiver)):
            continue
        has_its_vat = sheet.on == run.on if sheet.vat is None else sheet.vat == price.vat_percent
        has_its_vat |= version.clauses.price[name].vat is not None
        if name in sheet.net:
            side, printed, own = "net", sheet.net[name][price.band - 1], price.net
        elif name in sheet.gross and has_its_vat:
            side, printed, own = "gross", sheet.gross[name][price.band - 1], price.gross
        else:
            continue
        # A sheet may print fewer places than the clause has, but never fewer than cents.
        if round_half_up(own, max(places_of(printed), 2)) != printed:
            yield Doubt(DoubtKind.PRINTED, name, (sheet.on, side, price.band, printed, own))
