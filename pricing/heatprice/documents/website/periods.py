"""What the public sees of an approved period: its redacted documents, and some issued PDFs."""

from typing import NamedTuple

from heatprice.core.formats import PDF_EDITION, DocumentKind, Format, document_files
from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.documents.privacy import Redaction, Visibility
from heatprice.ledger.schedule import PricePeriod
from heatprice.settings.website import Disclosure
from indexfeed.core.errors import StoreError


class PublicPeriod(NamedTuple):
    context: DocumentContext
    hidden_series: set[str]
    """The series of which not even the means are shown."""
    pdfs: dict[DocumentKind, bytes]
    damaged: list[StoreError]
    """An error for each PDF that is left out because its issued file is damaged."""


def public_period(
    documents: Documents, tariff: str, period: PricePeriod, allowed: Disclosure
) -> PublicPeriod:
    issued, issue = documents.find(tariff, period.first_day, period.run.run_id)
    redaction = Redaction(issued, allowed.show_series, allowed.show_means)
    public = PublicPeriod(redaction.context, redaction.series(Visibility.NOTHING), {}, [])
    if issue is None:
        return public
    for file in document_files(vat_change=issued.is_vat_change, letter_owed=issue.letter_owed):
        kind, is_issued = file.part, file.form is Format.PDF and file.name in issue.files
        is_signed = kind is DocumentKind.LETTER and not allowed.show_names
        if not (kind and is_issued) or is_signed or not redaction.spares(kind):
            continue
        try:
            content = documents.state.workspace.issued.load(issue.files[file.name])
        except StoreError as error:
            public.damaged.append(error)
            continue
        # No price sheet has ever had a person's name, a file's name or a contract's price.
        if kind is DocumentKind.SHEET or PDF_EDITION.encode() in content:
            public.pdfs[kind] = content
    return public
