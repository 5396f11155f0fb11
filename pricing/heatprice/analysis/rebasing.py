"""Previews a clause's conversion: to a new base year, a successor or a new formula.

Nothing is stored. Each proposal holds the text of the version that would make it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from heatprice.analysis.conversion_day import crossings, first_day
from heatprice.analysis.successors import Successor, successors_of
from heatprice.calculation.english import describe_lacks, doubt_text
from heatprice.calculation.last_prices import LastPrices, Nets, moved_on_the_day
from heatprice.calculation.linking import (
    linked_at_last_window,
    linked_to,
    with_fewest_places,
    with_solved_bases,
)
from heatprice.calculation.neutrality import Neutrality
from heatprice.calculation.rebasing_ways import (
    Crossing,
    NoWayError,
    RebasingWays,
    crossed_by,
    figure,
)
from heatprice.calculation.run import Run
from heatprice.core.errors import RunWaitsError
from heatprice.costs.yearly import CaseCost, nets_of, standard_cases
from heatprice.ledger.state import State
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.conversions import (
    Conversion,
    IndexConversion,
    PriceConversion,
    PriceSide,
    Way,
)
from heatprice.tariffs.converted import converted
from heatprice.tariffs.handover import is_same_price, is_unchanged
from heatprice.tariffs.printed_sheets import Bands
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from heatprice.tariffs.version_text import version_text
from heatprice.tariffs.windows import Months
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError, did_you_mean, first_few, quoted
from indexfeed.core.periods import ONE_DAY

SUCCESSOR, NEW_FORMULA, AS_IT_IS = "successor", "new formula", "as it is"


@dataclass(frozen=True)
class ConversionRequest:
    """What to convert. Without a `series` or a `draft`: each index that has a new base year."""

    on: date | None = None
    index: str | None = None
    series: str | None = None
    draft: Version | None = None
    base_months: Months | None = None


@dataclass(frozen=True)
class Proposal:
    """One way to convert a clause, with its prices."""

    way: str
    """A `Way`, or one of SUCCESSOR, NEW_FORMULA and AS_IT_IS."""
    conversions: Sequence[Conversion] = ()
    last: Nets = field(default_factory=dict)
    """The last prices, as the converted clause would have given them."""
    keeps: bool = False
    """Whether those are the old ones."""
    next: Run | None = None
    """The first run that the converted clause adjusts. It may wait."""
    text: str = ""
    obstacle: str = ""
    """Why it cannot be written; empty if it can."""

    @property
    def costs(self) -> list[CaseCost]:
        """The standard cases' yearly costs at the next prices."""
        if not (self.next and self.next.vat and not self.next.lacks):
            return []
        return standard_cases(self.next.version.clauses, nets_of(self.next), self.next.vat.value)


class Preview:
    """The ways to convert the clause in force on the eve of a day.

    Raises InputError for a request that fits no way.
    """

    def __init__(self, state: State, tariff_id: str, request: ConversionRequest) -> None:
        self.tariff, self.index = (tariff := state.tariff(tariff_id)), request.index
        self.on = on = _day_of(state, tariff, request)
        """The first day of the new version."""
        self.data, self.records = state.index_data, state.records.of(tariff.id)
        self.ways = RebasingWays(tariff, self.data, self.records.approved_runs)
        self.earlier, self.version = tariff.version_on(on - ONE_DAY), tariff.version_on(on)
        self.amends = self.version.clauses.valid_from == on
        self.place = self.version.place if self.amends else f"tariffs/{tariff.id}/{on}.toml"
        """Its file, in the workspace."""
        self.obstacle = self._obstacle(request)
        """Why no version can start on that day; empty if one can."""
        self.last = self._last_prices(on - ONE_DAY)
        self.crossings: list[Crossing] = []
        self.successors: list[Successor] | None = None
        """None unless they were asked for."""
        self.proposals = self._proposals(request)
        day = next((each.next.on for each in self.proposals if each.next), on)
        self.current = Proposal(
            AS_IT_IS, (), self.last.nets, True, self.ways.run(tariff.versions, day)
        )

    def _last_prices(self, day: date, *, adjusted: bool = True) -> LastPrices:
        given = self.data, self.records.approved_runs, self.tariff.contracts_on(day)
        return LastPrices(self.tariff, self.earlier, day, *given, adjusted=adjusted)

    def _proposals(self, request: ConversionRequest) -> list[Proposal]:
        index, catalogue = request.index, self.data.catalogue
        if request.draft:
            return [self._new_formula(check_series(request.draft, catalogue))]
        if index and request.series:
            series = catalogue.id_of(request.series, spelled("--series", page="Series"))
            return [self._successor(index, series)]
        if index:
            self.successors = successors_of(
                self.version.clauses.index[index].series or "", self.data
            )
        for crossing in crossings(self.version, self.last.run, self.on, self.data):
            if index in (None, crossing.index):
                self.crossings.append(replace(crossing, base_months=request.base_months))
        return list(map(self._new_base, Way)) if self.crossings else []

    def _obstacle(self, request: ConversionRequest) -> str:
        on, latest = self.on, self.tariff.versions[-1]
        if on == self.tariff.start:
            return (
                f"{on} is the tariff's first run, so there is no price to keep. Edit"
                f" {self.version.place} itself, or give a later {_day()}."
            )
        if (approved := max(self.records.approved, default=date.min)) >= on:
            return (
                f"the run of {approved} is approved, and a conversion changes no approved price."
                f" Give a later {_day()}."
            )
        if latest.clauses.valid_from > on or (request.draft and self.amends):
            return (
                f"{latest.place} starts on {latest.clauses.valid_from}, and would not be converted."
                f" Give a later {_day()}, or move that file away and repeat its changes afterwards."
            )
        return ""

    # The three kinds

    def _new_base(self, way: Way) -> Proposal:
        conversions, causes = list[IndexConversion](), []
        for crossing in self.crossings:
            try:
                self._require_unchanged(crossing.index)
                if way is Way.LAST_WINDOW:
                    conversions += linked_at_last_window(crossing, self.last, self.data)
                else:
                    conversions.append(crossed_by(way, crossing, self.earlier, self.data))
            except NoWayError as error:
                causes.append(_cause(error))
        if causes:
            return Proposal(way, conversions, obstacle=f"{'; '.join(dict.fromkeys(causes))}.")
        if way is Way.LAST_WINDOW:
            conversions = with_fewest_places(conversions, self._keeps)
        return self._of_indices(way, conversions)

    def _successor(self, index: str, series: str) -> Proposal:
        where = f"{self.tariff.id}, {self.on}"
        if self.version.clauses.index[index].series == series:
            raise InputError(f"{where}: {index} goes by {series} already.")
        years = self.data.history.base_years(series) or [None]
        try:
            self._require_unchanged(index)
            conversions = linked_to(series, years, index, self.on, self.last, self.data)
        except NoWayError as error:
            if not error.lacks:
                raise InputError(f"{where}: {error}.") from None
            raise RunWaitsError(
                f"{where}: a successor is linked over the window of the last adjustment, and that"
                f" {_cause(error)}. Import these values, or choose the {_day()} so that both"
                " series have its last window."
            ) from None
        proposal = self._of_indices(SUCCESSOR, with_fewest_places(conversions, self._keeps))
        return proposal if proposal.keeps else self._not_neutral(proposal)

    def _new_formula(self, draft: Version) -> Proposal:
        names = dict.fromkeys((*self.earlier.clauses.price, *draft.clauses.price))
        if others := [name for name in names if not is_same_price(name, self.earlier, draft)]:
            raise InputError(
                f"{draft.place}: must have the prices, units and bands of {self.earlier.place}, so"
                f" that each can be kept. It differs in {', '.join(others)}."
            )
        dated = draft.with_clauses(valid_from=self.on)
        # A chain that is adjusted on the day starts from the eve's price.
        day = self.on - ONE_DAY * any(dated.adjustment(e, self.on) == self.on for e in draft.chains)
        self.last = self._last_prices(day, adjusted=False)
        if self.last.run.lacks:
            self.last = self._last_prices(self.on - ONE_DAY, adjusted=False)
        stored = self.data, self.records.approved_runs
        own = LastPrices(self.tariff, self.earlier, self.last.day, *stored, adjusted=False)
        solved = with_solved_bases(dated, own)
        conversions = [
            PriceConversion.model_construct(
                on=self.on,
                price=name,
                old=_side(self.earlier, name),
                new=_side(solved, name),
                net=tuple(net for key, net in own.nets.items() if key[::2] == (name, None)),
                keeps=own.day,
                means_before={n: figure(e) for n, e in own.means_under(solved, name).items()},
            )
            for name in names
            if not is_unchanged(name, self.earlier, solved)
        ]
        if not conversions:
            raise InputError(f"{draft.place}: has the same clauses as {self.earlier.place}.")
        last = self.last.under(solved)
        keeps = self._are_kept(last, [each.price for each in conversions])
        bases = {name: each.base_values for name, each in solved.clauses.price.items()}
        proposal = self._written(Proposal(NEW_FORMULA, conversions, last, keeps), draft, bases)
        return proposal if keeps else self._not_neutral(proposal)

    # The proof

    def _require_unchanged(self, index: str) -> None:
        if self.version.clauses.index[index] != self.earlier.clauses.index.get(index):
            raise NoWayError(f"{self.place} changes {index} on that day already")

    def _repriced(self, conversions: Sequence[IndexConversion]) -> tuple[Nets, bool]:
        """Returns the last prices after these conversions, and whether all are the old ones."""
        that_day = self.version.conversions if self.amends and self.earlier != self.version else ()
        proved = [each for each in that_day if isinstance(each, IndexConversion) and each.keeps]
        later = converted(self.earlier, [*proved, *conversions])
        last = self.last.under(later)
        return last, self._are_kept(
            last, [e for e in later.clauses.price if later.conversions_of(e)]
        )

    def _keeps(self, conversions: Sequence[IndexConversion]) -> bool:
        return self._repriced(conversions)[1]

    def _are_kept(self, nets: Nets, prices: Sequence[str]) -> bool:
        old = {key: net for key, net in self.last.nets.items() if key.price in prices}
        return {key.price for key in old} == set(prices) and old.items() <= nets.items()

    def _of_indices(self, way: str, conversions: Sequence[IndexConversion]) -> Proposal:
        last, keeps = self._repriced(conversions)
        day = self.last.day if keeps or way == SUCCESSOR else None
        entries = [each.model_copy(update={"keeps": day}) for each in conversions]
        return self._written(Proposal(way, entries, last, keeps), self.version, {})

    def _not_neutral(self, proposal: Proposal) -> Proposal:
        moved = [
            f"{key.price} {net} to {proposal.last[key]}"
            for key, net in self.last.nets.items()
            if proposal.last.get(key, net) != net
        ]
        lacks = self.last.run.lacks or (proposal.next.lacks if proposal.next else ())
        cause = f"no base value or base price keeps the last prices: {first_few(moved, 4)}."
        if not moved:
            cause = f"the prices of {self.last.day} cannot be compared, since values are lacking"
            cause += f": {'; '.join(describe_lacks(lacks))}." if lacks else "."
        return replace(proposal, obstacle=cause)

    def _written(self, proposal: Proposal, source: Version, bases: Mapping[str, Bands]) -> Proposal:
        """Adds the new version's text, and prices and checks the tariff as it would be with it."""
        text = version_text(source, self.on, proposal.conversions, bases)
        before = [each for each in self.tariff.versions if each.clauses.valid_from < self.on]
        if self.on == self.tariff.start:  # it is only shown
            before = [each.with_clauses(runs_from=None) for each in before]
        try:
            made = tariff_of("", [*before, parse_version(text, self.place)], self.data.catalogue)
            tariff, later = replace(self.tariff, versions=made.versions), made.versions[-1]
            touched = [name for name in later.clauses.price if later.conversions_of(name)]
            after = (next(later.calendars[e].after(self.on - ONE_DAY), self.on) for e in touched)
            run = self.ways.run(tariff.versions, min(after, default=self.on))
            runs = (self.ways.run(each.versions, self.on) for each in (self.tariff, tariff))
            moved = moved_on_the_day(next(runs), next(runs), touched)
            doubts = Neutrality(tariff, self.data, self.records.approved_runs).doubts(later)
        except InputError as error:
            return replace(proposal, text=text, obstacle=str(error))
        causes = [doubt_text(each) for each in doubts if each.facts[0] == self.on]
        if moved:
            changes = first_few([f"{key.price} from {both}" for key, both in moved.items()], 4)
            causes[:] = [
                f"on {self.on} it would move {changes}. Approve the last run first, so that its"
                f" prices stand, or choose the {_day()} on which they are adjusted."
            ]
        return replace(proposal, next=run, text=text, obstacle=" ".join(causes[:1]))


def _day_of(state: State, tariff: Tariff, request: ConversionRequest) -> date:
    """Returns the new version's first day. Raises InputError for a request that fits no way."""
    on, index, series, draft = request.on, request.index, request.series, request.draft
    if (series and not index) or (draft and index):
        advice = "Give --index with --series for a successor, or --draft alone."
        raise InputError(spelled(advice, page="Choose the index that this series is for."))
    indices = tariff.version_on(on or date.max).clauses.index
    if index and index not in (known := [name for name, each in indices.items() if each.series]):
        hint = did_you_mean(index, known) or f" There are: {', '.join(known) or 'none'}."
        raise InputError(f"{tariff.id}: has no index {quoted(index)} with a series.{hint}")
    on = on or (draft.clauses.valid_from if draft else None)
    on = on or first_day(state, tariff, index, by_base_year=not series)
    tariff.require_running(on)
    if on < tariff.start:
        raise InputError(f"{tariff.id} has no prices before {tariff.start}. Give a later {_day()}.")
    return on


def _day() -> str:
    return spelled("--on", page="first day")


def _side(version: Version, price: str) -> PriceSide:
    clause = version.clauses.price[price]
    return PriceSide.model_construct(formula=clause.formula, base=clause.base_values)


def _cause(error: NoWayError) -> str:
    return f"lacks {'; '.join(describe_lacks(error.lacks))}" if error.lacks else str(error)
