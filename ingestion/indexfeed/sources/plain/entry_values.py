"""What one entry of a plain table means. The nearest words about a value count first."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache

from indexfeed.catalogue import Series
from indexfeed.catalogue.observations import Quality
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.core.units import INDEX, fits
from indexfeed.sources.figures import QUALITY_OF_FLAG
from indexfeed.sources.plain.entries import Annotation, Entry
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.cells import Cell, check_no_error
from indexfeed.tables.numbers import NumberStyle, is_blank, split_label
from indexfeed.tables.statements import (
    FLAGS,
    UNIT,
    all_made_up,
    all_provisional,
    no_forecasts,
    stated_in,
)

_QUALITIES = {
    **{quality.value: quality for quality in Quality},
    **{letter: quality for letter, quality in QUALITY_OF_FLAG.items() if letter.isalpha()},
    "endgültig": Quality.FINAL,
    "vorläufig": Quality.PROVISIONAL,
    "revidiert": Quality.REVISED,
    "gedruckt": Quality.PRINTED,
    "erfunden": Quality.MADE_UP,
}


class EntryValue:
    """Reads an entry as a value of one series. Its methods raise ValueError with a sentence."""

    def __init__(self, entry: Entry, spec: Series, request: ReadRequest) -> None:
        self.entry, self.spec, self.request = entry, spec, request
        self.heading, self.around = entry.column.heading, entry.column.around
        self.number, self.label = split_label(entry.cell("value"))
        self.source = str(entry.cell("source")) or request.options.source or ""
        self.own = [Annotation.of(entry.place, self.label)] if self.label else []
        """What the value's own cell and its heading say."""
        if any(self.heading.said):
            self.own.append(self.heading)
        self.remarks = [*self.own, *entry.beside, *self.around]
        if entry.cell("quality") == "" and entry.cell("source") != "":
            self.remarks.append(Annotation.of(entry.place, self.source))

    def why_no_level(self) -> tuple[str, str] | None:
        """Returns why the value is a forecast or a rate of change, and where that stands."""
        for place, text, said in self.remarks:
            if said.forecast:
                return no_forecasts(text), place
        marks, column = [self.heading], self.entry.column
        if self.spec.unit == INDEX and not self.heading.said.base_years:
            marks += filter(None, [column.sheet])
            marks += (each for each in self.around if each.said.percent and not column.is_shared)
        for place, text, said in marks:
            if said.change and self.spec.unit not in ("percent", "share"):
                advice = "If they are the values, take that word out."
                return f"{quoted(text)} marks changes, not the values themselves. {advice}", place
        return None

    def period(self, days: dates.DateStyle) -> Period:
        """Returns the period. A year or month beside it, as of a publication, must agree."""
        entry, spec = self.entry, self.spec
        by_day = spec.daily or spec.mean_of_trading_days
        own = days.as_written(entry.period) if by_day else days.period(entry.period, spec.frequency)
        if spec.frequency is Frequency.STEP or entry.cells.keys().isdisjoint(("year", "part")):
            return own
        year, part = entry.cell("year"), entry.cell("part")
        for cell in (year, part if dates.readings(part) else f"{part} {own.start.year}"):
            others = dates.readings(cell).values() if str(cell)[:1].strip() else ()
            if others and all(e.last_day < own.start or own.last_day < e.start for e in others):
                raise ValueError(f"its columns give both {own} and {min(others)}. Keep one.")
        return own

    def until(self, period: Period, days: dates.DateStyle) -> date | None:
        """Returns the last day. A month that is given with its own last day needs none."""
        day = None if is_blank(cell := self.entry.cell("until")) else days.last_day(cell)
        return None if period.frequency is not Frequency.STEP and day == period.last_day else day

    def value(self, numbers: NumberStyle) -> Decimal | None:
        if self.number == "":
            return None
        value, label, unit = numbers.read(self.number), self.label, self.spec.unit
        if label == "%" and unit == "share":
            return value.scaleb(-2)
        # A whole unit goes on to validation, like one in a heading.
        said = stated_in(label)
        if label in ("", *FLAGS) or (any(said) and not said.percent) or fits(label, unit):
            return value
        raise ValueError(f"{quoted(f'{self.number} {label}')} is not in the series' unit, {unit}.")

    def unit(self) -> str | None:
        """Returns a unit that the file gives the value and that validation must object to."""
        unit, cell = self.spec.unit, self.entry.cell("unit")
        written = [str(cell)] if cell != "" else []
        for remark in self.own:
            bare = UNIT.findall(remark.text) if remark is self.heading else []
            written += remark.said.units or [e for e in bare if e.lower() in ("ct", "cent")]
            written += ["%"] if remark.said.percent and unit != "share" else []
        written = written or [each for remark in self.entry.beside for each in remark.said.units]
        if not written and self.around:
            written = [each for remark in self.around for each in remark.said.units]
            is_meant = "/" in unit and not any(fits(each, unit) for each in written)
            is_indexed = any(remark.said.base_years for remark in (*self.own, *self.around))
            if (self.entry.column.is_shared and not is_meant) or (is_indexed and unit == INDEX):
                return None
        return next((each for each in written if not fits(each, unit)), None)

    def base_year(self) -> int | None:
        cell, given = self.entry.cell("base_year"), self.request.options.base_year
        years = {year for remark in self.own for year in remark.said.base_years}
        if not is_blank(cell):
            years.add(_year_in(cell))
        elif self.spec.base_years == ():
            return None
        years.update(stated_in(str(self.entry.cell("unit"))).base_years)
        for remarks in (self.entry.beside, self.around):
            if not years:
                years = {year for remark in remarks for year in remark.said.base_years}
                years = years & {given} or years
        if len(years) > 1:
            listed = " and ".join(map(str, sorted(years)))
            raise ValueError(f"the file gives it the base years {listed}. Keep one.")
        if years:
            self.request.check_base_year(min(years), self.entry.place)
        return years.pop() if years else given

    def quality(self) -> Quality:
        """Returns the quality, and notes words that lower it against what the row itself shows."""
        cell, label = self.entry.cell("quality"), self.label
        # Before the row's own quality, since a sample imitates that too.
        if any(remark.said.made_up for remark in self.remarks):
            for place, text, _ in (each for each in self.around if each.said.made_up):
                self.request.note(all_made_up(text), place)
            return Quality.MADE_UP
        quality = None if cell == "" else _quality_named(cell)
        if quality is not Quality.MADE_UP and stated_in(self.source).made_up:
            self.request.note(f"the source {all_made_up(self.source)} If they are real, reword it.")
            return Quality.MADE_UP
        if quality:
            is_marked = label in ("p", "v", "s") or stated_in(label).provisional
            if is_marked and not quality.is_flagged:
                raise ValueError(f"the value is marked as preliminary, and its row as {quality}.")
            return quality
        if label in FLAGS:
            return _QUALITIES[label]
        for remark in self.remarks:
            if remark.said.provisional:
                if remark in self.around:
                    self.request.note(all_provisional(remark.text), remark.place)
                return Quality.PROVISIONAL
        return Quality.FINAL


@lru_cache(256)
def _year_in(cell: Cell) -> int:
    year = dates.year_number(re.sub(r"\s*=\s*100$|[.,](?=\d{3}$)", "", str(cell)))
    if year is None:
        check_no_error(cell)
        raise ValueError(f"{quoted(cell)} is not a base year such as 2021.")
    return year


@lru_cache(256)
def _quality_named(cell: Cell) -> Quality:
    word = re.sub(r"[-_\s]+", " ", str(cell).lower())
    if word not in _QUALITIES:
        hint = did_you_mean(word, _QUALITIES) or f" Use one of: {', '.join(Quality)}."
        raise ValueError(f"{quoted(cell)} is not a quality.{hint}")
    return _QUALITIES[word]
