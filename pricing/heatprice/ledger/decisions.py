"""What people have decided about runs, and the documents that were issued for them."""

import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from indexfeed.store import Row

_APPROVAL_COLUMNS = {"on": "valid_from", "by": "approved_by", "why": "reason", "at": "approved_at"}
_ISSUE_COLUMNS = {"id": "issue_id", "on": "valid_from", "at": "issued_at"}


class Terms(NamedTuple):
    """The end and the predecessor that an approved run was issued with, and keeps."""

    ends_before: date
    """`date.max` for an open end."""
    predecessor: str | None


class Approval(NamedTuple):
    run_id: str
    on: date
    by: str
    why: str | None
    at: datetime
    accepted_flags: tuple[str, ...]
    decisive: bool = True
    """Whether the run came to stand by it: neither the first of two, nor one more than needed."""
    terms: Terms | None = None
    """Older approvals were stored without them, so ask `TariffRecords.terms_of`."""
    account: str | None = None
    """The login of the system or of Airflow under which it was given."""
    required: int | None = None
    """How many people had to approve at that time."""
    accepted_doubts: tuple[str, ...] = ()
    """The keys of the doubts that it accepts, for the reason `why`."""
    automatic: bool = False
    """Whether the scheduled run gave it, and no person."""
    customer_reason: str | None = None
    """The reason that the documents give. `why` is for staff alone."""
    new_issue: str | None = None
    """Where it approves a new issue of a standing run's documents: a hash of their text."""

    @classmethod
    def of(cls, row: Row) -> "Approval":
        return cls(**_fields(cls._fields, row, _APPROVAL_COLUMNS))._replace(
            accepted_flags=tuple(row["accepted_flags"]),
            decisive=row["decisive"] is not False,
            terms=Terms(row["ends_before"], row["predecessor"]) if row["ends_before"] else None,
            accepted_doubts=tuple(row["accepted_doubts"] or ()),
            automatic=bool(row["automatic"]),
        )

    def row(self, tariff: str) -> Row:
        own = {_APPROVAL_COLUMNS.get(name, name): value for name, value in self._asdict().items()}
        return own | (self.terms._asdict() if self.terms else {}) | {"tariff": tariff}


class Rejection(NamedTuple):
    run_id: str
    on: date
    by: str
    why: str | None
    at: datetime
    account: str | None = None

    @classmethod
    def of(cls, row: Row) -> "Rejection":
        names = "run_id", "valid_from", "rejected_by", "reason", "rejected_at", "account"
        return cls._make(row[name] for name in names)


class IssueOrigin(StrEnum):
    """The values are stored."""

    APPROVAL = "approval"
    VAT_CHANGE = "vat change"
    NEW_ISSUE = "new issue"
    """The prices of the issue that it replaces, under another letterhead or in other words."""
    KEPT_FILES = "kept files"
    """The files of an approval in format 1, taken from `reports/`."""
    WRITTEN_LATER = "written later"
    """The files of an approval in format 1, written anew since `reports/` lacked them."""


class Issue(NamedTuple):
    id: str
    run_id: str
    on: date
    approved_at: datetime
    starts_on: date
    vat_percent: Decimal
    replaces: str | None
    origin: IssueOrigin
    letter_owed: bool | None
    files: Mapping[str, str]
    """Each file's hash, by its name."""
    at: datetime
    compares: bool | None = None
    """Whether customers are shown the previous prices. Older issues were stored without it."""

    @classmethod
    def of(cls, row: Row) -> "Issue":
        return cls(**_fields(cls._fields, row, _ISSUE_COLUMNS))._replace(
            origin=IssueOrigin(row["origin"]),
            files=dict(zip(row["files"], row["sha256s"], strict=True)),
        )


def _fields(names: Iterable[str], row: Row, columns: Mapping[str, str]) -> Row:
    """Returns a row's cell for each name. `columns` has those that the store calls otherwise."""
    return {name: row.get(columns.get(name, name)) for name in names}


def person(name: str) -> str:
    """Returns a key for a name, whatever its case, its spaces and the encoding of its ü."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
