"""Gathers from the State what the documents of a stored run are made from."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from heatprice.documents.context import DocumentContext, next_adjustment
from heatprice.documents.letterhead import Letterhead, load_letterhead
from heatprice.runs.model import Run
from heatprice.workspace.state import State


@dataclass(frozen=True)
class Documents:
    state: State

    @cached_property
    def letterhead(self) -> Letterhead:
        """Raises InputError for a logo that cannot be used."""
        return load_letterhead(self.state.workspace.settings.documents, self.state.workspace.home)

    def of(self, run: Run) -> DocumentContext:
        records, workspace = self.state.records.of(run.tariff), self.state.workspace
        previous_id = records.before(run.on)
        previous = records.load(previous_id) if previous_id else None
        if previous and (next_adjustment(previous) or date.max) < run.on:
            previous = None  # a run between them is not stored
        ends = next_adjustment(run), records.date_after(run.on)
        return DocumentContext(
            run=run,
            approval=records.approval_of(run.id),
            computed_at=records.by_id[run.id].computed_at,
            previous=previous,
            previous_is_draft=not (previous_id and records.approval_of(previous_id)),
            ends_before=min(filter(None, ends), default=None),
            start=run.on,
            vat_rates=self.state.history,
            catalogue=workspace.catalogue,
            letterhead=self.letterhead,
            in_made_up_workspace=workspace.made_up,
        )
