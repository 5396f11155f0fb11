"""Decides for each contract of a file whether it is owed a letter, and with which figures."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from heatprice.costs.portfolio.model import Fault
from heatprice.costs.quantities import UncostableError
from heatprice.documents.letter.composing import placeholders
from heatprice.documents.letter.customers import CustomerFile, CustomerRow
from heatprice.documents.letter.figures import LetterFigures, TariffLetters
from heatprice.documents.lookup import Documents
from heatprice.documents.notice import Duty
from heatprice.runs.decisions import Issue
from heatprice.runs.vat import rate_changes
from heatprice.workspace.state import State
from indexfeed.errors import InputError


class MergedContract(NamedTuple):
    row: CustomerRow
    duty: Duty
    letters: TariffLetters | None = None
    figures: LetterFigures | None = None
    """None where the contract has no new prices to be told of."""

    def gets_letter(self, to_all: bool) -> bool:
        """Whether a letter is written. With `to_all`, it need not be owed."""
        return self.figures is not None and (to_all or self.duty.owed is not False)


class MailMerge:
    def __init__(self, state: State, day: date) -> None:
        self.state, self.day = state, day
        self.documents = Documents(state)
        self.issues: dict[str, Issue | None] = {}
        self.tariffs: dict[str, TariffLetters | Duty | InputError] = {}
        """Of each that has come up: its letters, why it owes none, or why they cannot be made."""

    def contracts(self, file: CustomerFile) -> Iterator[MergedContract | Fault]:
        for row in file:
            try:
                yield self._merged(file, row)
            except (ValueError, InputError) as error:
                yield file.fault(row, error)

    def _merged(self, file: CustomerFile, row: CustomerRow) -> MergedContract:
        if row.ends and row.ends < self.day:
            return MergedContract(row, Duty(False, f"it ends before {self.day}"))
        if row.tariff not in self.tariffs:
            try:
                self.tariffs[row.tariff] = self._letters_of(row.tariff)
            except InputError as error:
                self.tariffs[row.tariff] = error
        letters = self.tariffs[row.tariff]
        if isinstance(letters, InputError):
            raise UncostableError(str(letters))
        if isinstance(letters, Duty):
            return MergedContract(row, letters)
        if letters.starts_later(row.contract):
            return MergedContract(row, Duty(False, f"its own prices start after {self.day}"))
        customer = file.customer(row)
        values = placeholders(letters.context, customer.addressee)
        for name in sorted(letters.context.letterhead.wording.placeholders):
            if not values[name]:
                raise ValueError(f"has no {name}, which the letter's wording takes as {{{name}}}.")
        figures = letters.own(customer)
        return MergedContract(row, letters.duty(figures), letters, figures)

    def _letters_of(self, tariff: str) -> TariffLetters | Duty:
        """An approved run is seen as when it was issued, so that letter and enclosures agree."""
        state, day = self.state, self.day
        dates = state.run_dates(tariff, day)
        if not dates or day >= state.end_of(tariff):
            return Duty(False, f"{tariff} has no prices on {day}")
        if dates[-1] != day and day not in rate_changes(state.history):
            return Duty(False, f"no prices of {tariff} start on {day}; the last did on {dates[-1]}")
        context, issue = self.documents.find(tariff, day, None)
        if issue:
            then = State(state.workspace, state.now, issue.at, state.snapshot)
            context, _ = Documents(then).find(tariff, None, issue.id)
        self.issues[tariff] = issue
        return TariffLetters(replace(context, letterhead=self.documents.letterhead))
