"""Price books: where the price lists of a costing come from."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any, ClassVar, NamedTuple

from heatprice.calculation.english import doubt_text
from heatprice.calculation.vat import rate_on
from heatprice.core.errors import RunWaitsError
from heatprice.costs.timeline import PriceList, Timeline, caveats
from heatprice.ledger.state import State
from heatprice.tariffs.printed_sheets import has_sheet
from heatprice.tariffs.tariff import Tariff
from indexfeed.core.caller import option
from indexfeed.core.errors import first_few


class PriceBook:
    """A State's standing runs: the approved ones, else the newest.

    A book of other prices overrides `price_list`, and `run_dates` if they start on other days.
    `api/price_books.py` lists the books.
    """

    name = "standing"
    """As `--prices` and `--against` call it."""
    estimates: ClassVar[bool] = False
    """Whether its prices may be forecasts, so that each figure goes with a label and a range."""

    def __init__(self, state: State) -> None:
        self.state = state

    @property
    def label(self) -> str:
        """What a sentence calls its prices."""
        return self.name

    def run_dates(self, tariff: str, last: date) -> list[date]:
        """Returns the days up to `last` on which prices start, whether the book has them or not."""
        return self.state.run_dates(tariff, last)

    def price_list(self, tariff: str, on: date) -> PriceList | None:
        """Returns a date's prices; None if no run is stored. Raises UncostableError otherwise."""
        run = self.state.schedule(tariff).standing.get(on)
        return self.stored(tariff, run.run_id) if run else None

    def stored(self, tariff: str, run_id: str) -> PriceList:
        schedule, history = self.state.schedule(tariff), self.state.history
        run, status = schedule.records.load(run_id), schedule[run_id].status
        rate = rate_on(history, run.on)
        return PriceList(run, run.id, status, None if rate == run.vat_on(run.on, history) else rate)

    def notes(self, used: Collection[PriceList]) -> list[str]:
        """Returns what this book must say of sums at these prices, besides their `caveats`."""
        return []

    def doubt_notes(self, used: Collection[PriceList]) -> list[str]:
        """Returns a note for each open doubt about the stored runs behind these price lists."""
        stored = {(prices.run.tariff, (prices.origin or prices).run_id) for prices in used}
        days: dict[tuple[str, str, str], list[date]] = {}
        for tariff, run_id in filter(all, stored):
            schedule = self.state.schedule(tariff)
            for doubt in schedule.open_doubts(schedule.records.load(run_id)):
                key = tariff, doubt.name, doubt_text(doubt)
                days.setdefault(key, []).append(schedule[run_id].on)
        return [
            f"{tariff}, prices of {first_few(list(map(str, sorted(own))), 3)}: doubt {name}: {text}"
            for (tariff, name, text), own in sorted(days.items())
        ]

    def timeline(self, name: str, first: date, last: date) -> Timeline:
        """Returns a tariff's prices over time. Raises InputError if it is unknown or broken."""
        tariff = self.state.tariff(name)
        return Timeline.of(
            tariff.id,
            self.run_dates(tariff.id, max(last, tariff.start)),
            partial(self.price_list, tariff.id),
            self.state.index_data,
            first,
            last,
            tariff.end,
            partial(self._advice, tariff),
        )

    def prices_on(self, name: str, day: date) -> tuple[PriceList, Decimal]:
        """Returns the prices in force on a day, with its VAT rate, or raises InputError."""
        period = self.timeline(name, day, day).at(day)
        if period.prices is None and period.unstored:
            try:
                self.state.standing_on(name, day)
            except RunWaitsError as error:
                tariff = self.state.tariff(name)
                advice = self._advice(tariff, self.run_dates(tariff.id, day)[-1])
                raise RunWaitsError(f"{error}{advice}") from None
        return period.require_prices(), period.vat_percent

    def _advice(self, tariff: Tariff, on: date) -> str:
        """Returns a hint at another book that may have the prices of a date without a run."""
        if has_sheet(tariff.version_on(on), on):
            printed = option("prices", "printed")
            return f" To cost its sheet's prices, without recomputing them, pass {printed}."
        if on > self.state.today:
            return f" For an estimate, pass {option('prices', 'forecast')}."
        return ""


class Sums(NamedTuple):
    """The amounts at one book's prices, as numbers or as arrays of them."""

    net: Any
    gross: Any
    low: Any
    high: Any
    """The net amount at the ends of its range; itself where nothing is forecast."""
    lacks_range: Any


class PriceChoice(NamedTuple):
    """The prices to cost, and any to set them against."""

    prices: PriceBook
    against: PriceBook | None = None

    @property
    def books(self) -> list[PriceBook]:
        return [book for book in self if book]

    @property
    def estimates(self) -> bool:
        return any(book.estimates for book in self.books)

    @property
    def is_plain(self) -> bool:
        return [book.name for book in self.books] == [PriceBook.name]

    @property
    def figures(self) -> list[str]:
        """The names of the amounts that this choice adds to net, VAT and gross."""
        names = ["net_low", "net_high"] if self.prices.estimates else []
        if self.against:
            names += ["effect_net", "effect_gross"]
            if self.prices.estimates != self.against.estimates:  # two forecasts miss together
                names += ["effect_net_low", "effect_net_high"]
        return names

    def compare(self, own: Sums, other: Sums) -> dict[str, tuple[Any, Any]]:
        """Returns each of the `figures`, and whether it is lacking."""
        lacks_range = own.lacks_range | other.lacks_range
        amounts = {
            "net_low": (own.low, own.lacks_range),
            "net_high": (own.high, own.lacks_range),
            "effect_net": (own.net - other.net, None),
            "effect_gross": (own.gross - other.gross, None),
            "effect_net_low": (own.low - other.high, lacks_range),
            "effect_net_high": (own.high - other.low, lacks_range),
        }
        return {name: amounts[name] for name in self.figures}

    def notes(self, *used: Collection[PriceList]) -> list[str]:
        """Returns what must be said wherever the sums are shown. `used` are each book's lists."""
        by_book = (book.notes(lists) for book, lists in zip(self.books, used, strict=True))
        compared = set(caveats(chain(*used[1:]))).difference(caveats(used[0]))
        said = (f"Compared with {n}" if n in compared else n for n in caveats(chain(*used)))
        doubts = self.prices.doubt_notes(used[0])
        return list(dict.fromkeys(chain(doubts, *by_book, said)))
