"""Finds the mistakes that show only across the parts of a tariff file, or against the catalogue."""

from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter

from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.conversions import IndexConversion
from heatprice.tariffs.file_spelling import Mistake, Slip
from heatprice.tariffs.index_checks import index_mistakes, mistakes_in_series
from heatprice.tariffs.names import meanings
from heatprice.tariffs.price_checks import key_mistakes, name_mistakes, price_mistakes
from heatprice.tariffs.sheet_checks import as_printed_mistakes, sheet_mistakes, takeover_mistakes
from heatprice.tariffs.tariff import MistakesError, Version
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import quoted


def check_version(version: Version) -> None:
    if mistakes := mistakes_in(version):
        raise MistakesError.of(version.place, mistakes)


def mistakes_in(version: Version, unread: Collection[str] = ()) -> list[Mistake]:
    """Returns the mistakes across a file's parts. With `unread` keys, only those that are sure."""
    clauses, slips = version.clauses, list(_clashes(version))
    for name in () if slips else clauses.price:
        if not any(key.startswith(f"price.{name}.") for key in unread):
            slips += key_mistakes(version, name)
        slips += name_mistakes(version, name)
    if not unread:
        slips += (*_date_mistakes(version), *_cycles(version), *_unknown_conversions(version))
        slips += (slip for name in clauses.index for slip in index_mistakes(version, name))
        slips += (slip for name in clauses.price for slip in price_mistakes(version, name))
        slips += sheet_mistakes(version)
        slips = slips or [*as_printed_mistakes(version), *takeover_mistakes(version)]
    return [version.mistake(*slip) for slip in slips]


def check_series(version: Version, catalogue: Catalogue) -> Version:
    """Checks a version's series against the catalogue, and returns it with their ids."""
    if mistakes := series_mistakes(version, catalogue):
        raise MistakesError.of(version.place, mistakes)
    return with_ids(version, catalogue)


def series_mistakes(version: Version, catalogue: Catalogue) -> list[Mistake]:
    indices = version.clauses.index.items()
    return [version.mistake(*e) for each in indices for e in mistakes_in_series(*each, catalogue)]


def with_ids(version: Version, catalogue: Catalogue) -> Version:
    """Returns the version with an id for each series written as a code, where that is clear."""
    for name, index in version.clauses.index.items():
        for key, written in (("series", index.series), ("stand_in", index.stand_in)):
            if written and (found := catalogue.find(written)) and found != written:
                version = version.with_index(name, **{key: found})
    return version


def _clashes(version: Version) -> Iterator[Slip]:
    for name, meaning in meanings(version.clauses):
        if (later := version.names[name]) != meaning:
            cause = f"{name} would mean both {meaning} and {later}. Rename one."
            yield f"{later.kind}.{later.subject}", cause
            return


def _date_mistakes(version: Version) -> Iterator[Slip]:
    clauses, start = version.clauses, version.clauses.valid_from
    if clauses.valid_until and clauses.valid_until < (clauses.runs_from or start):
        yield "valid_until", f"{clauses.valid_until} lies before the first run."
    first = clauses.first_adjustment
    if first and Calendar(version.calendar.months).latest(first) != first:
        yield "first_adjustment", f"{first} is not the first of an adjust_month."
    if (day := clauses.runs_from) and day < start:
        cause = f"{day} is before valid_from, {start}. It belongs in the file in force on that day."
        yield "runs_from", cause


def _cycles(version: Version) -> Iterator[Slip]:
    prices = version.clauses.price
    needs = {name: [each for each in prices[name].names if each in prices] for name in prices}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        hint = f" Did you mean {cycle[0]}0 or {cycle[0]}_prev?" if len(cycle) == 2 else ""
        cause = f"the prices depend on each other in a cycle: {' -> '.join(cycle)}.{hint}"
        yield f"price.{cycle[0]}.formula", cause


def _unknown_conversions(version: Version) -> Iterator[Slip]:
    for each in version.conversions:
        kind = "index" if isinstance(each, IndexConversion) else "price"
        if each.subject not in getattr(version.clauses, kind):
            yield f"{kind}_conversion", f"the file has no {kind} {quoted(each.subject)}."
