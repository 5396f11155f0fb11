"""Decides for each contract of a file whether it is owed a letter, and with which figures."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from heatprice.calculation.vat import rate_changes, rate_on
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.quantities import UncostableError
from heatprice.documents.letter.composing import placeholders
from heatprice.documents.letter.figures import LetterFigures, TariffLetters
from heatprice.documents.lookup import Documents
from heatprice.documents.mail_merge.customers import CustomerFile, CustomerRow
from heatprice.documents.notice import Duty
from heatprice.ledger.decisions import Issue
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError


class MergedContract(NamedTuple):
    """One contract of the file, and whether it is owed a letter."""

    row: CustomerRow
    duty: Duty
    figures: LetterFigures | None = None
    """None where the contract has no new prices to be told of."""

    def gets_letter(self, to_all: bool) -> bool:
        """Tells whether a letter is written. With `to_all`, it need not be owed."""
        return self.figures is not None and (to_all or self.duty.owed is not False)


class MailMerge:
    """The letters on the prices that start on one day. Raises InputError for a bad letterhead."""

    def __init__(self, state: State, day: date) -> None:
        self.state, self.day = state, day
        self.documents = Documents(state)
        self.letterhead = self.documents.letterhead
        self.letters: dict[str, TariffLetters] = {}
        """The letters of each tariff that has come up and has new prices."""
        self.issues: dict[str, Issue | None] = {}
        self.unchanged: dict[str, str] = {}
        """The tariffs that have no new prices, each with the reason."""
        self.failed: dict[str, InputError] = {}

    def contracts(self, file: CustomerFile) -> Iterator[MergedContract | Fault]:
        """Yields each contract in the file's order, or what is wrong with its row."""
        for row in file:
            try:
                yield self._merged(file, row)
            except (ValueError, InputError) as error:
                yield file.fault(row, error)

    def _merged(self, file: CustomerFile, row: CustomerRow) -> MergedContract:
        if row.ends and row.ends < self.day:
            return MergedContract(row, Duty(False, f"it ends before {self.day}"))
        if not any(row.tariff in known for known in (self.letters, self.unchanged, self.failed)):
            try:
                self._look_up(row.tariff)
            except InputError as error:
                self.failed[row.tariff] = error
        if row.tariff in self.failed:
            raise UncostableError(str(self.failed[row.tariff]))
        if row.tariff in self.unchanged:
            return MergedContract(row, Duty(False, self.unchanged[row.tariff]))
        letters = self.letters[row.tariff]
        if row.contract in letters.starting_later:
            return MergedContract(row, Duty(False, f"its own prices start after {self.day}"))
        customer = file.customer(row)
        values = placeholders(letters.context, customer.addressee)
        for name in sorted(self.letterhead.placeholders):
            if not values[name]:
                raise ValueError(f"has no {name}, which the letter's wording takes as {{{name}}}.")
        figures = letters.of_customer(customer)
        return MergedContract(row, letters.duty(figures), figures)

    def _look_up(self, tariff: str) -> None:
        """Finds a tariff's new prices as they were issued, so that letter and enclosures agree."""
        schedule, day = self.state.schedule(tariff), self.day
        dates = self.state.run_dates(tariff, day)
        if not dates or day >= schedule.end:
            self.unchanged[tariff] = f"{tariff} has no prices on {day}"
        elif dates[-1] != day and day not in rate_changes(self.state.history):
            self.unchanged[tariff] = (
                f"no prices of {tariff} start on {day}; the last did on {dates[-1]}"
            )
        else:
            context, issue = self.documents.find(tariff, day, None)
            if issue:
                context, _ = self.documents.find(tariff, None, issue.id)
            if context.vat_percent != (lawful := rate_on(self.state.history, day)):
                raise InputError(
                    f"the prices of {tariff} stand at {context.vat_percent} % VAT, but {lawful} %"
                    f" applies on {day}. See `heatprice run {tariff}`, and approve the new draft."
                )
            self.issues[tariff] = issue
            context = replace(context.for_customers, letterhead=self.letterhead)
            self.letters[tariff] = TariffLetters(context, self.state.workspace.settings.instalments)
