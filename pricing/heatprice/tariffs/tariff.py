"""A tariff, and its dated versions."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from heapq import merge
from itertools import chain, dropwhile, groupby, takewhile
from typing import TYPE_CHECKING

from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import Charged, Clauses, Printed
from heatprice.tariffs.conversions import Conversion, IndexConversion
from heatprice.tariffs.file_spelling import Mistake, PlainToml
from heatprice.tariffs.names import Kind, Meaning, Side, meanings
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY

if TYPE_CHECKING:
    from heatprice.tariffs.contracts import ContractBase


_MOST_MISTAKES = 30


class MistakesError(InputError):
    """The mistakes in one tariff file. Its message has a line for each."""

    mistakes: tuple[Mistake, ...] = ()
    version: "Version | None" = None
    """What could be read of the file, to look for further mistakes in. It is never priced."""

    @classmethod
    def of(
        cls, place: str, mistakes: Iterable[Mistake], version: "Version | None" = None
    ) -> "MistakesError":
        found = tuple(sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.line))
        lines = [mistake.at(place) for mistake in found[:_MOST_MISTAKES]]
        if further := len(found) - len(lines):
            lines.append(f"{place}: has {further} more.")
        error = cls("\n".join(lines))
        error.mistakes, error.version = found, version
        return error


@dataclass(frozen=True, eq=False)
class Version:
    """One tariff file."""

    place: str
    text: str
    clauses: Clauses
    written_series: Mapping[str, str]
    """Each index's series as the file spells it, before a code is replaced by its id."""

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    @cached_property
    def names(self) -> Mapping[str, Meaning]:
        return dict(meanings(self.clauses))

    @cached_property
    def index_bases(self) -> dict[str, Decimal]:
        """The base values that the file gives as numbers, by their names in formulas."""
        indices = self.clauses.index.items()
        return {f"{name}0": each.base for name, each in indices if isinstance(each.base, Decimal)}

    def bases(self, band: int) -> dict[str, Decimal]:
        """Returns those base values with the base prices of a band, or else of their last one."""
        prices = ((name, price.base_values) for name, price in self.clauses.price.items())
        return self.index_bases | {f"{name}0": own[:band][-1] for name, own in prices if own}

    @cached_property
    def calendars(self) -> Mapping[str, Calendar]:
        return {price: Calendar.of_price(self.clauses, price) for price in self.clauses.price}

    def with_clauses(self, **changes: object) -> "Version":
        """Returns a copy with other values for some keys. They are not checked again."""
        return replace(self, clauses=self.clauses.model_copy(update=changes))

    def with_index(self, name: str, /, **keys: object) -> "Version":
        index = self.clauses.index[name].model_copy(update=keys)
        return self.with_clauses(index=self.clauses.index | {name: index})

    def with_price(self, name: str, **keys: object) -> "Version":
        price = self.clauses.price[name].model_copy(update=keys)
        return self.with_clauses(price=self.clauses.price | {name: price})

    def with_base(self, name: str, values: Iterable[Decimal]) -> "Version":
        """Returns a copy in which a price's bands have other base prices."""
        bands = zip(self.clauses.price[name].base or (), values, strict=True)
        return self.with_price(
            name, base=tuple(b.model_copy(update={"value": v}) for b, v in bands)
        )

    @cached_property
    def chains(self) -> list[str]:
        """The prices that follow from their own previous ones."""
        return [name for name, price in self.clauses.price.items() if f"{name}_prev" in price.names]

    def sheets_of(self, price: str) -> list[Printed]:
        return [each for each in self.clauses.printed if price in {*each.net, *each.gross}]

    def run_dates(self) -> Iterator[date]:
        """Yields the days on which prices start, maybe without end."""
        start, waivers = self.clauses.valid_from, sorted(chain(*self.waiver_days.values()))
        yield start
        yield from (day for day, _ in groupby(merge(self.calendar.after(start), waivers)))

    @cached_property
    def calendar(self) -> Calendar:
        """The calendar of all its prices together."""
        return Calendar.of_tariff(self.clauses)

    @cached_property
    def waiver_days(self) -> Mapping[str, frozenset[date]]:
        """The days after `valid_from` on which a waiver starts or is over, by price."""
        return {
            name: frozenset(
                day
                for each in price.charged
                for day in (each.on, each.until and each.until + ONE_DAY)
                if day and day > self.clauses.valid_from
            )
            for name, price in self.clauses.price.items()
            if price.charged
        }

    def charged(self, price: str, day: date) -> Charged | None:
        """Returns the waiver in force on `day`; of two, the one that began later."""
        if price not in self.waiver_days:
            return None
        entries = self.clauses.price[price].charged
        begun = (each for each in entries if each.on <= day <= self.last_day_of(price, each))
        return max(begun, key=lambda each: each.on, default=None)

    def last_day_of(self, price: str, waiver: Charged) -> date:
        """Returns a waiver's last day; `date.max` if neither `until` nor an adjustment ends it."""
        following = next(self.calendars[price].after(waiver.on), None)
        return waiver.until or (following - ONE_DAY if following else date.max)

    def has_own_dates(self, price: str, waiver: Charged) -> bool:
        """Returns whether a waiver does not simply hold from one adjustment to the next."""
        start = self.adjustment(price, waiver.on) or self.clauses.valid_from
        return waiver.until is not None or waiver.on != start

    def charged_before(self, price: str, adjustment: date) -> Charged | None:
        """Returns the waiver of the eve, which a chain with `chain_from = "charged"` goes from.

        A file that starts with its first adjustment has no eve, and takes the entry for that day.
        """
        eve, start = adjustment - ONE_DAY, self.clauses.valid_from
        first = self.calendars[price].first
        if adjustment == start and (first is None or first >= start):
            own = self.charged(price, start)
            if own and not self.has_own_dates(price, own):
                return own
        return self.charged(price, eve)

    def adjustment(self, price: str, day: date) -> date | None:
        """Returns the adjustment that sets `price` on `day`; None while its base price holds."""
        calendar = self.calendars[price]
        latest = calendar.latest(day)
        if latest is None and self.clauses.price[price].base is None:
            # With no base price to hold, the formula's first result holds instead.
            return Calendar(calendar.months).latest(self.clauses.valid_from)
        return latest

    @cached_property
    def taken_over(self) -> Mapping[str, date]:
        """The chained prices that start on `runs_from`, with the adjustment then in force."""
        day = self.clauses.runs_from
        chained = (name for name in self.chains if not self.clauses.price[name].per_contract)
        return {name: at for name in chained if day and (at := self.adjustment(name, day))}

    def given(self, price: str, adjustment: date | None) -> tuple[Decimal, ...]:
        """Returns a chain's price by band, where it is taken over instead of being computed."""
        if adjustment is None or adjustment > self.taken_over.get(price, date.min):
            return ()
        entries = self.clauses.price[price].charged
        charged = (each.net for each in entries if each.on == adjustment and not each.until)
        return self.printed(price, adjustment) or next(charged, ())

    def printed(self, price: str, adjustment: date | None) -> tuple[Decimal, ...]:
        """Returns a net price by band, from the first sheet of that adjustment that has one."""
        return next(self.all_printed(price, adjustment), ())

    def all_printed(self, price: str, adjustment: date | None) -> Iterator[tuple[Decimal, ...]]:
        for block in self.clauses.printed:
            is_its = price in block.net and self.adjustment(price, block.on) == adjustment
            if is_its and not self._prints_a_waiver(block, price):
                yield block.net[price]

    def as_printed(self, price: str, adjustment: date | None) -> tuple[Decimal, ...]:
        """Returns an `as_printed` price by band. Its base is the price of `valid_from`."""
        is_first = adjustment == self.adjustment(price, self.clauses.valid_from)
        base = self.clauses.price[price].base_values if is_first else ()
        return self.printed(price, adjustment) or base

    def contradicts_base(self, price: str) -> date | None:
        """Returns the day of the first sheet that prints another net than the base, unwaived."""
        base = self.clauses.price[price].base_values
        others = (each.on for each in self.clauses.printed if each.net.get(price, base) != base)
        return next((day for day in others if not self.charged(price, day)), None)

    def _prints_a_waiver(self, block: Printed, price: str) -> bool:
        """Returns whether a sheet prints a waiver with dates of its own."""
        own = self.charged(price, block.on)
        return bool(own and own.net == block.net[price] and self.has_own_dates(price, own))

    def uses(self, price: str, kind: Kind) -> dict[str, frozenset[Side]]:
        """Returns the indices, or the prices, that a formula names, and which sides of each."""
        return self._uses[price, kind]

    def users_of(self, index: str) -> dict[str, frozenset[Side]]:
        """Returns the prices whose formulas name an index, and which sides of it each takes."""
        uses = ((price, self.uses(price, Kind.INDEX)) for price in self.clauses.price)
        return {price: indices[index] for price, indices in uses if index in indices}

    def parts_of(self, price: str) -> list[str]:
        """Returns the price and all that its formula builds on, the nearest first."""
        found = [price]
        for name in found:
            found += [each for each in self.uses(name, Kind.PRICE) if each not in found]
        return found

    @cached_property
    def conversions(self) -> tuple[Conversion, ...]:
        """Those that take effect with this version. Its file also keeps the earlier ones."""
        return tuple(
            each for each in self.clauses.conversions if each.on == self.clauses.valid_from
        )

    def conversions_of(self, price: str) -> list[Conversion]:
        """Returns this version's conversions of a price, and of all that it builds on."""
        prices = self.parts_of(price) if self.conversions else []
        subjects = {*prices, *(index for name in prices for index in self.uses(name, Kind.INDEX))}
        return [each for each in self.conversions if each.subject in subjects]

    def index_conversions(self, index: str) -> tuple[IndexConversion, ...]:
        """Returns the conversions, of any day, that have brought an index onto its series."""
        key = index, self.clauses.index[index].series
        return tuple(e for e in self.clauses.index_conversion if (e.index, e.new.series) == key)

    @cached_property
    def used_indices(self) -> set[str]:
        """The indices that any of its formulas names."""
        return {index for price in self.clauses.price for index in self.uses(price, Kind.INDEX)}

    @property
    def series(self) -> set[str]:
        """The series that its indices name, with their stand-ins."""
        indices = self.clauses.index.values()
        return {name for index in indices for name in (index.series, index.stand_in) if name}

    @cached_property
    def _uses(self) -> dict[tuple[str, Kind], dict[str, frozenset[Side]]]:
        uses: dict[tuple[str, Kind], dict[str, frozenset[Side]]] = {}
        for price, clause in self.clauses.price.items():
            uses |= {(price, kind): {} for kind in Kind}
            for kind, subject, side in filter(None, map(self.names.get, clause.names)):
                used = uses[price, kind]
                used[subject] = used.get(subject, frozenset()) | {side}
        return uses

    @cached_property
    def toml(self) -> PlainToml:
        return PlainToml(self.text)

    def mistake(self, where: str, cause: object) -> Mistake:
        return Mistake(self.toml.line_of(where), where, str(cause))

    def error(self, where: str, cause: object) -> MistakesError:
        return MistakesError.of(self.place, [self.mistake(where, cause)])


@dataclass(frozen=True, eq=False)
class Tariff:
    id: str
    versions: tuple[Version, ...]
    """Oldest first."""
    warnings: tuple[str, ...] = ()
    contracts: tuple["ContractBase", ...] = ()
    """By contract, price and start."""
    contracts_notes: tuple[str, ...] = ()
    """On what was passed over in their file."""
    unread_columns: Mapping[str, str] = field(default_factory=dict)
    """The further columns of that file that may change a price, each with a hash of its entries."""
    past_contracts: Mapping[date, list["ContractBase"]] | None = None
    """In a look back, in place of `contracts`: the bases of each run date, where they are known."""

    @property
    def name(self) -> str:
        return self.versions[-1].clauses.name

    @cached_property
    def runs_from(self) -> date | None:
        return next(filter(None, (each.clauses.runs_from for each in self.versions)), None)

    @property
    def start(self) -> date:
        """The first run's date."""
        return self.runs_from or self.versions[0].clauses.valid_from

    @property
    def last_day(self) -> date | None:
        return self.versions[-1].clauses.valid_until

    @property
    def end(self) -> date:
        """The first day without prices."""
        return self.last_day + ONE_DAY if self.last_day else date.max

    @property
    def carried_series(self) -> set[str]:
        """The series whose last value may fill months that are not published yet."""
        indices = (index for version in self.versions for index in version.clauses.index.values())
        return {each.series for each in indices if each.series and each.if_missing != "wait"}

    @property
    def series(self) -> set[str]:
        return {name for version in self.versions for name in version.series}

    def version_on(self, day: date) -> Version:
        begun = [version for version in self.versions if version.clauses.valid_from <= day]
        return begun[-1] if begun else self.versions[0]

    def run_dates(self) -> Iterator[date]:
        """Yields the calendar's dates from `start` on, maybe without end."""
        yield self.start
        yield from dropwhile(self.start.__ge__, self.calendar_dates())

    def calendar_dates(self) -> Iterator[date]:
        """Yields each version's run dates until the next version, maybe without end."""
        ends = [version.clauses.valid_from for version in self.versions[1:]]
        for version, end in zip(self.versions, [*ends, self.end], strict=True):
            yield from takewhile(end.__gt__, version.run_dates())

    def run_dates_until(self, last: date) -> list[date]:
        return list(takewhile(last.__ge__, self.run_dates()))

    def next_date(self, today: date) -> date | None:
        return next((day for day in self.run_dates() if day > today), None)

    def horizon(self, today: date) -> date:
        """Returns the last due date: the next one that is more than a waiver's start or end."""
        last = today
        for last in dropwhile(today.__ge__, self.run_dates()):
            version = self.version_on(last)
            is_start = last in (self.start, version.clauses.valid_from)
            if is_start or version.calendar.latest(last) == last:
                break
        return last

    def contracts_on(self, day: date) -> list["ContractBase"]:
        """Returns the bases in force on `day`, and those that start before the next run date."""
        if self.past_contracts is not None:
            return self.past_contracts.get(day, [])
        if not self.contracts:
            return []
        end = self.next_date(day) or self.end
        in_force = {each[:2]: each for each in self.contracts if each.start <= day}
        return sorted(
            [*in_force.values(), *(each for each in self.contracts if day < each.start < end)]
        )

    def require_running(self, day: date) -> None:
        if day >= self.end:
            raise InputError(f"{self.id} ended on {self.last_day}.")

    def require_run_date(self, day: date) -> None:
        if self.runs_from and day < self.runs_from:
            raise InputError(f"{self.id}: is not run before its runs_from, {self.runs_from}.")
        self.require_running(day)
        before = self.run_dates_until(day)[-1:]
        if before != [day]:
            near = " or ".join(map(str, filter(None, [*before, self.next_date(day)])))
            raise InputError(f"{self.id}: no prices start on {day}. Did you mean {near}?")
