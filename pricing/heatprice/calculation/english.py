"""English text for terminals, logs and views: flags, steps, lacks and the labels of prices."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from heatprice.calculation.doubts import Doubt, DoubtKind
from heatprice.calculation.flags import Flag, FlagKind
from heatprice.calculation.inputs import Lack, Remedy, Use, lacks_by_series
from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.steps import (
    ApprovedFor,
    ApprovedMean,
    ClosedDays,
    Linked,
    Note,
    OnBase,
    PriceOrigin,
    Step,
    StepKind,
    VatRate,
    Waiver,
    conversion_step,
)
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.conversions import Conversion, PriceConversion
from heatprice.tariffs.units import AREA, CONSUMED, LOAD
from heatprice.tariffs.warnings import MISSES_BASE, RENUMBERED
from indexfeed.core.caller import spelled
from indexfeed.core.errors import first_few
from indexfeed.core.exact import Exact, cut, show
from indexfeed.core.periods import Period, spans

if TYPE_CHECKING:
    from heatprice.calculation.base_values import BaseCheck

REMEDIES = {
    Remedy.NONE: "",
    Remedy.NAME_SERIES: "names no series, and no printed input",
    Remedy.ADD_SHEET: "is as_printed, and no [[printed]] block gives its net price",
    Remedy.FILL_MONTH: "its days up to the month's end, with no gap over {0} days",
    Remedy.CARRY: "if not yet published, fetch again{carry}",
    Remedy.LINK: "to link base {0} to {1}; or give factors = {{ {0} = … }}",
    Remedy.LINK_STAND_IN: ("or any month that its stand_in has too, to link that by"),
    Remedy.NAME_BASE_YEAR: (
        "has no base_year, and its values are on base {1}, which is newer than the tariff file;"
        " if the sheet's figures are on base {0}, add base_year = {0}"
    ),
}
GIVEN = {
    "given": "The chain was taken over at this price (runs_from), which is not computed.",
    "provisional": "This is a provisional price, billed until the final one can be computed.",
    "printed": "This price is copied from the supplier's sheet, and not recomputed.",
}
_DOUBTS = {
    DoubtKind.BASE_YEAR: (
        "it has no base_year, and {0} is taken on base {1}. Are the figures that it is set"
        " against on that base? Add base_year."
    ),
    DoubtKind.BASE_VALUE: "its base {0} is to be the mean of {1} of {2}.",
    DoubtKind.REBASING: (
        "it takes {0} from base {2} to base {1}, and the tariff file does not say how. Write"
        " the contract's way into index.{subject}, or convert the clause with `heatprice rebase`;"
        " the first is taken until then."
    ),
    DoubtKind.NEW_INDEX: (
        "from {0} on, {subject} goes by {1}, and nothing shows that this leaves the price where it"
        " was."
    ),
    DoubtKind.VALUE: "{subject} {0} is {1}, which may be mistyped or cut.",
    DoubtKind.NEW_BASE: (
        "its values are on base {0}, which neither the catalogue nor a publisher's file has. If"
        " that year is mistyped, withdraw them."
    ),
    DoubtKind.DISTORTED: "the prices rest on its values between {0} and {1}.",
    DoubtKind.PRINTED: (
        "the sheet of {0} states {3} {1} for {subject} (band {2}), but the run gives {4}. Mend the"
        " clause or the sheet, or give the price as charged."
    ),
    DoubtKind.WEIGHTS: MISSES_BASE,
    DoubtKind.FILE: "{0}",
    DoubtKind.PAY_TABLE: (
        "nobody has confirmed the pay table of {0}. Check it against the agreement, then{confirm}"
    ),
    DoubtKind.CODE: f"{RENUMBERED} If so, declare the series in series.toml.",
    DoubtKind.WITHDRAWN: (
        "the prices rest on {subject} {0}, which has been withdrawn. Approve a correction of the"
        " run that first used it."
    ),
    DoubtKind.LOST_APPROVAL: (
        "run {0} was approved for {subject}, and the store has lost that. Its prices may have been"
        " sent. Compare these with them, in reports/ or set-aside/."
    ),
    DoubtKind.REPAIR: (
        "{subject} comes from the file {0}, and a repair could not tell whether its values still"
        " hold. Check them. If they are wrong{withdraw}"
    ),
    DoubtKind.COLUMN: (
        "the tariff's file in contracts/ has this column, which is not read. If it changes or ends"
        " a price, write that as a row with its own base. If it does not, start its heading"
        ' with "Notiz".'
    ),
    DoubtKind.NO_CONTRACTS: (
        "it is agreed by contract, but this run has it for no contract. Is the tariff's file"
        " in contracts/ missing, or named otherwise?"
    ),
}
_PRICE_FLAGS = {
    FlagKind.PROVISIONAL_PRICE: "is billed provisionally, until its final price can be computed",
    FlagKind.PRINTED_PRICE: "is as printed, and not recomputed",
}
_USES = {None: "", Use.PRINTED_MEAN: "as a mean", Use.LINK: "in a chaining factor"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 or noun.endswith("series") else "s")


def amount_text(amount: Exact) -> str:
    """Returns an amount as `22,500.5`. With more than four places it is cut, and ends in `…`."""
    shown = cut(amount, 4)
    return f"{shown.normalize():,f}" if shown == amount else f"{shown:,}…"


def band_label(clause: PriceClause, band: int) -> str:
    """Returns a band's name, such as `up to 50 kW` or `qp up to 2.5`; empty without bands."""
    limits, by = clause.band_limits, clause.bands_by
    word, limit = "up to", limits[band - 1]
    if limit is None and band == 1:
        return ""
    if limit is None:
        word, limit = "above", limits[band - 2]
    if by in CONSUMED:
        return f"{word} {limit:,} {by} a year"
    return f"{word} {limit} {by}" if by in (LOAD, AREA) else f"{by} {word} {limit}"


def price_label(run: Run, price: RunPrice) -> str:
    band = band_label(run.version.clauses.price[price.price], price.band)
    return f"{price.price}, {band}" if band else price.price


def waiver_period(run: Run, price: RunPrice) -> str:
    """Returns the days of a price's waiver; empty unless it has dates of its own."""
    waiver = run.waiver_of(price)
    return _words("from", waiver.on, waiver.until and f"to {waiver.until}") if waiver else ""


def _words(*parts: object) -> str:
    return " ".join(map(str, filter(None, parts)))


def remedy_text(lack: Lack | Flag) -> str:
    carry = spelled(" or pass --carry-forward", " or pass carry_forward=True to `run`", page="")
    return REMEDIES[lack.remedy].format(*lack.figures, carry=carry)


def lacking_periods(lack: Lack | Flag, periods: Iterable[Period]) -> str:
    return _words(spans(periods), lack.base_year and f"on base {lack.base_year}")


def _lack_line(lack: Lack | Flag, periods: Iterable[Period]) -> str:
    remedy = remedy_text(lack)
    return _words(lack.series, lacking_periods(lack, periods), remedy and f"({remedy})")


def describe_lacks(lacks: Iterable[Lack]) -> list[str]:
    return [_lack_line(*each) for each in lacks_by_series(lacks).items()]


def lacking_briefly(lacks: Iterable[Lack]) -> str:
    bare = [Lack(*lack[:3]) for lack in lacks]
    lines = describe_lacks(bare)
    series = sorted({lack.series for lack in bare})
    return "; ".join(lines) if len(lines) <= 2 else first_few(series, 4)


@lru_cache(maxsize=2**14)
def flag_note(flag: Flag) -> str:
    if flag.kind is FlagKind.CONTRACTS_WAITING:
        return _lack_line(flag, flag.periods)
    if flag.kind in _PRICE_FLAGS:
        return f"{flag.series} {_PRICE_FLAGS[flag.kind]}"
    if flag.kind is FlagKind.BASE_YEAR:
        return (
            f"{flag.series} is on base {flag.base_year}, which appeared only on {flag.appeared_on}."
            f" For the price as it was computed then, import {spans(flag.periods)} on base"
            f" {flag.older_base_year}."
        )
    return _words(
        *(flag.series, spans(flag.periods), _USES[flag.use]),
        flag.stands_for and f"for {flag.stands_for}",
        flag.carried_from and f"from {flag.carried_from}",
    )


def flag_notes(flags: Iterable[Flag]) -> list[tuple[str, str]]:
    """Returns each flag's kind with its note, in order."""
    return sorted({(flag.kind.value, flag_note(flag)) for flag in flags})


def describe_flags(flags: Iterable[Flag]) -> list[str]:
    return [f"{kind}: {note}" for kind, note in flag_notes(flags)]


def doubt_text(doubt: Doubt) -> str:
    """Returns what a doubt is about and how to mend it, without its alternative prices."""
    subject, first = doubt.subject, next(iter(doubt.facts), "")
    confirm = f": heatprice series confirm {subject} {first} --until DATE --by NAME"
    withdraw = f": heatprice withdraw {first} --series {subject}"
    text = _DOUBTS[doubt.kind].format(
        *doubt.facts,
        subject=subject,
        confirm=spelled(confirm, page=" confirm it."),
        withdraw=spelled(withdraw, page=", withdraw them."),
    )
    return _words(text, doubt.finding)


def on_base(series: str, base_year: int | None) -> str:
    return _words(series, base_year and f"({base_year}=100)")


def base_finding(check: "BaseCheck") -> str:
    """Returns what the stored values say of a base value, and what to do about it."""
    if check.matches:
        return "The stored values give it."
    others = [on_base(*each) for each in check.given_by]
    return _words(
        "The store lacks these." if check.stored is None else f"The store gives {check.stored}.",
        others and f"It is the mean of {first_few(others, 5, ' and of ')}.",
        check.is_doubtful and "Compare base, base_months, base_year and series with the sheet.",
        check.is_doubtful and not others and "The publisher may also have revised its values.",
    )


def conversion_text(conversion: Conversion) -> str:
    """Returns what a conversion changes, from which day, and by which figures."""
    kept = f" It keeps the prices of {conversion.keeps}." if conversion.keeps else ""
    if isinstance(conversion, PriceConversion):
        old, new = (
            _words(
                side.formula.text if side.formula else "no formula",
                side.base and f"with the base price {' / '.join(map(show, side.base))}",
            )
            for side in (conversion.old, conversion.new)
        )
        return f"{conversion.price} goes by {new} from {conversion.on}, in place of {old}.{kept}"
    old, new = (on_base(side.series, side.base_year) for side in (conversion.old, conversion.new))
    text = f"{conversion.index} goes by {new} from {conversion.on}, in place of {old}"
    if conversion.copy_of:
        text += f", and is what {conversion.copy_of} was for {', '.join(conversion.prices)}"
    if not conversion.result:
        return f"{text}. Both of its means are read on the new one.{kept}"
    step, what = conversion_step(conversion), "factor" if conversion.factor else "base value"
    figure = f"{working_text(step)} = {step.value}" if step else f"{conversion.result}, as edited"
    return f"{text}. By {conversion.way} ({conversion.months}), its {what} is {figure}.{kept}"


def describe_doubt(doubt: Doubt) -> list[str]:
    """Returns a doubt's text, and then a line with the prices of each alternative."""
    ways: dict[str, list[str]] = {}
    for way, price, band, net in doubt.alternatives:
        label = price if band == 1 else f"{price} (band {band})"
        ways.setdefault(way, []).append(f"{label} {'lacks values' if net is None else net}")
    lines = (f"  {way}: {', '.join(prices)}" for way, prices in ways.items())
    return [doubt_text(doubt), *lines]


class Notation(NamedTuple):
    """How a language writes arithmetic. The defaults are English."""

    number: Callable[[Exact], str] = show
    minus: str = "-"
    comma: str = ", "
    functions: tuple[tuple[str, str], ...] = ()


ENGLISH = Notation()
_ROWS = (StepKind.SUM, StepKind.TERM)


@lru_cache(maxsize=1024)
def working_form(function: str, signs: str, notation: Notation = ENGLISH) -> str:
    """Returns a step's arithmetic with a gap for each figure: `round({} / {}, {})`."""
    written = {"+": " + ", "-": f" {notation.minus} ", "*": " × ", "/": " / ", ",": notation.comma}
    row = "{}".join(["", *map(written.__getitem__, signs), ""])
    return f"{dict(notation.functions).get(function, function)}({row})" if function else row


def working_text(step: Step, notation: Notation = ENGLISH) -> str:
    """Returns the arithmetic that gives a step's value; empty for a given value."""
    if not step.arguments:
        return ""
    figures = list(map(notation.number, step.arguments))
    if notation.minus in "".join(figures) and step.kind in _ROWS and not step.function:
        figures = [f"({each})" if each[0] == notation.minus else each for each in figures]
    return working_form(step.function, step.signs, notation).format(*figures)


def note_text(note: Note | None) -> str:
    match note:
        case VatRate(percent):
            return f"{show(Fraction(percent))} % VAT"
        case PriceOrigin(kind, day):
            return f"{kind} price of {day}" if day else f"{kind} price"
        case ClosedDays(days):
            return f"weekdays without a value: {', '.join(map(str, days))}"
        case Linked(old, new, basis):
            return f"base {new} to {old}: {basis.text(new)}"
        case OnBase(year):
            return f"on base {year}"
        case ApprovedMean(day, old, new) if new:
            return f"on base {new}, like the new mean; the price approved for {day} was on {old}"
        case ApprovedMean(day):
            return f"as in the price approved for {day}, whatever has changed since"
        case ApprovedFor(day):
            return f"as approved for {day}"
        case Waiver(why):
            return why
    return ""
