"""Finds the doubts about one tariff's runs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
from heatprice.calculation.rebasing_ways import RebasingWays
from heatprice.calculation.run import Run
from heatprice.tariffs.handover import check_handover, shows_the_same
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import likely_slips, may_be_renumbered, missed_base, stands_alone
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
        self._ways = RebasingWays(tariff, index_data, approved) if tariff else None
        self._unsure_indices = cache(self._find_unsure_indices)
        self._of_file = cache(self._slips_in)
        self._of_bases = cache(self._doubted_bases)
        self._is_same = cache(shows_the_same)
        self._missed_base = cache(missed_base)
        self._neutrality = Neutrality(tariff, index_data, approved) if tariff else None

    def of(self, run: Run) -> list[Doubt]:
        """Returns a run's own doubts, without those that a chain carries on to it."""
        # A stored run keeps its text when the file gains only a sheet or a key's default value.
        today = self._tariff.version_on(run.on) if self._tariff else None
        version = run.version
        if today and today is not version and self._is_same(today, version):
            version = today
        doubts = [
            *self._of_values(run),
            *self._of_series(run),
            *self._of_base_years(run, version),
            *(each for each in self._of_bases(version) if each.subject in _indices_in(run)),
            *self._of_weights(run, version),
            *_contradicted_sheets(run, version),
            *self._of_contracts(run),
            *self._of_file(version),
            *self._of_lost_decisions(run),
        ]
        if self._neutrality and self._ways and version is today:
            computed = {price.price for price in run.all_prices if price.formula}
            moved = self._neutrality.doubts(version)
            doubts += [doubt for doubt in moved if doubt.subject in computed]
            doubts += self._ways.doubts(run, version)
        return doubts

    def _slips_in(self, version: Version) -> list[Doubt]:
        """Returns a doubt for each likely slip in a file, or in the change to it."""
        slips = list(likely_slips(version, self._data.catalogue))
        for earlier, later in pairwise(self._tariff.versions if self._tariff else ()):
            if later is version:
                slips += [(where, cause) for _, where, cause in check_handover(earlier, later)]
        return [Doubt(DoubtKind.FILE, where, (cause,)) for where, cause in slips]

    def _doubted_bases(self, version: Version) -> list[Doubt]:
        doubts = []
        for check in (each for each in base_checks(version, self._data) if each.is_doubtful):
            facts = check.value, check.months, on_base(check.series, check.base_year)
            doubts.append(Doubt(DoubtKind.BASE_VALUE, check.name, facts, (), base_finding(check)))
        return doubts

    def _of_values(self, run: Run) -> Iterator[Doubt]:
        for flag in run.flags:
            if flag.kind is FlagKind.WITHDRAWN:
                yield from (Doubt(DoubtKind.WITHDRAWN, flag.series, (p,)) for p in flag.periods)
            elif flag.kind is FlagKind.PROVISIONAL and flag.series in tvv.SERIES:
                yield from (Doubt(DoubtKind.PAY_TABLE, tvv.FAMILY, (p,)) for p in flag.periods)
        if not (self._data.withdrawn or self._data.cautions):
            return
        for value in self._inputs(run):
            series = value.series or value.name
            if self._data.is_withdrawn(value):
                yield Doubt(DoubtKind.WITHDRAWN, series, (value.period,))
            elif finding := self._data.cautions.get(value.figure):
                yield Doubt(DoubtKind.VALUE, series, (value.period, value.value), finding=finding)

    def _of_series(self, run: Run) -> Iterator[Doubt]:
        """Yields the doubts about a whole base year of a series, or a stretch of its values."""
        entries, unconfirmed = self._data.catalogue.series, self._data.unconfirmed_bases
        used = map(entries.get, run.version.series)
        if not (unconfirmed or any(entry and entry.distortions for entry in used)):
            return
        for value in self._inputs(run):
            series, period = value.series or value.name, value.period
            if (series, value.base_year) in unconfirmed:
                yield Doubt(DoubtKind.NEW_BASE, series, (value.base_year,))
            entry = entries.get(series)
            if entry and period and value.quality is not Quality.MADE_UP:
                for each in (d for d in entry.distortions if d.first <= period.start <= d.last):
                    days = each.first, each.last
                    yield Doubt(DoubtKind.DISTORTED, series, days, finding=each.why)

    def _of_lost_decisions(self, run: Run) -> Iterator[Doubt]:
        for lost in self._lost:
            if lost.known_by is None:
                if lost.valid_from in {run.on, *(price.adjustment for price in run.all_prices)}:
                    yield Doubt(DoubtKind.LOST_APPROVAL, str(lost.valid_from), (lost.lost_run,))
                continue
            for value in self._inputs(run):
                series, file = value.series or value.name, value.raw_sha256
                is_meant = (lost.series, lost.raw_sha256) in ((None, None), (series, file))
                if file and is_meant and value.known_at and value.known_at <= lost.known_by:
                    yield Doubt(DoubtKind.REPAIR, series, (file[:12],))

    def _inputs(self, run: Run) -> Iterable[Input]:
        """Returns a run's inputs, with those of prices whose working an approved run holds."""
        inputs = run.inputs
        taken = {(price.taken_from, price.price) for price in run.all_prices if price.taken_from}
        for run_id, name in taken:
            prices = (price for price in self._load(run_id).all_prices if price.price == name)
            workings = {working.id: working for price in prices for working in price.indices}
            inputs += [value for working in workings.values() for value in working.inputs]
        return inputs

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
        without_year = (name for name, index in indices.items() if index.base_year is None)
        unstated = {name for name in without_year if stands_alone(version, name)}
        return unstated, {name for name in indices if may_be_renumbered(version, name, catalogue)}

    def _of_weights(self, run: Run, version: Version) -> Iterator[Doubt]:
        charged_as_computed = (p for p in run.all_prices if p.formula and not p.charged_why)
        for name in dict.fromkeys(price.price for price in charged_as_computed):
            if missed := self._missed_base(version, name):
                yield Doubt(DoubtKind.WEIGHTS, name, missed)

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


def _indices_in(run: Run) -> set[str]:
    """Returns the indices behind a run's adjusted prices."""
    adjusted = {price.price for price in run.all_prices if price.adjustment}
    return {index for price in adjusted for index in run.version.uses(price, Kind.INDEX)}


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
