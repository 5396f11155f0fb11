"""Writes a mail merge into a new folder, which appears whole or not at all.

Nothing of it enters the store: names and addresses must stay erasable. Instead, the same inputs
give the same bytes, and the folder records what they were.
"""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from itertools import islice
from pathlib import Path

import pyarrow as pa

from heatprice.blocks import Document
from heatprice.costs.portfolio.model import SHOWN_FAULTS, Fault
from heatprice.costs.portfolio.results import faults_table
from heatprice.costs.price_book import PriceBook
from heatprice.documents import german
from heatprice.documents.letter.composing import letter
from heatprice.documents.letter.customers import CustomerFile
from heatprice.documents.letter.figures import TariffLetters
from heatprice.documents.letter.merging import MailMerge, MergedContract
from heatprice.documents.letter.printing import PrintFiles, pages_by_letter, single_pdf
from heatprice.documents.notice import Duty
from heatprice.documents.pdf import to_batch, to_pdf
from heatprice.formats import DocumentFile, DocumentKind, Format
from heatprice.progress import Progress, Slow, silently
from heatprice.runs.flags import FlagKind
from heatprice.workspace.state import State
from indexfeed.errors import InputError
from indexfeed.files import refuse_overwriting, replacing, writing_to
from indexfeed.hashing import digest, digest_of
from indexfeed.tabular.numbers import DecimalMark
from indexfeed.tabular.writing import TableFile

LIST_FILE = "letters.csv"
_BATCH = 40
"""Letters that typst sets at once. Its memory goes by this, not by the file."""
_LIST_COLUMNS = (
    "contract", "tariff", "owed", "reason", "file", "first_page", "pages", "gross_before", "gross",
    "instalment_before", "instalment", "run_id", "sha256", "print_file",
)  # fmt: skip
_UMLAUTS = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"}
)


@dataclass(frozen=True)
class LettersRequest:
    contracts: Path
    on: date
    out: Path
    dated: date | None = None
    to_all: bool = False
    """Also to those who are owed none, if prices start for them."""
    duplex: bool = True
    tagged: bool = False
    rejects: Path | None = None
    mark: DecimalMark | None = None


@dataclass
class LettersOutcome:
    letters: int = 0
    print_files: list[str] = field(default_factory=list)
    pages: int = 0
    """The pages of the print files, blank ones included."""
    spared: Counter[str] = field(default_factory=Counter)
    """How many get no letter, by the reason."""
    optional: int = 0
    """Those of them that `to_all` would write to."""
    bad_rows: int = 0
    faults: list[Fault] = field(default_factory=list)
    """The first few; with `rejects`, all."""
    notes: list[str] = field(default_factory=list)
    written: bool = False


def write_letters(
    state: State, request: LettersRequest, progress: Progress = silently
) -> LettersOutcome:
    """A bad row leaves the folder unwritten, unless there is a file for the rejects."""
    _check_targets(request)
    merge = MailMerge(state, request.on)
    merge.documents.letterhead  # noqa: B018  (its faults are no row's)
    with ExitStack() as stack:
        rejects = stack.enter_context(TableFile(request.rejects)) if request.rejects else None
        progress(Slow(f"Reading {request.contracts}"))
        file = CustomerFile(request.contracts, PriceBook(state), request.on, request.mark)
        outcome = _checked(merge, file, request)
        if rejects:
            rejects.write(faults_table(outcome.faults))
            rejects.keep()
        if outcome.bad_rows and not (rejects and outcome.bad_rows < len(file) + len(file.faults)):
            return outcome
        with replacing(request.out.resolve(), durable=False) as aside:
            aside.mkdir()
            _LetterFolder(aside, merge, request, outcome).write(file, progress)
        outcome.written = True
    return outcome


def _check_targets(request: LettersRequest) -> None:
    out, rejects = request.out, request.rejects
    with writing_to(out):
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(
                f"{out}: exists, and letters are never overwritten. Name a new folder."
            )
    if out.suffix.lower() == ".pdf":
        raise InputError(f"{out}: --out names a new folder. It will hold print.pdf.")
    if out.resolve() == Path.cwd():
        raise InputError(f"{out}: is the folder that you are in. Name a new one.")
    refuse_overwriting([request.contracts], [rejects])
    if rejects and rejects.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{rejects}: lies in --out, which holds only letters. Put it beside that.")


def _checked(merge: MailMerge, file: CustomerFile, request: LettersRequest) -> LettersOutcome:
    """Goes through every contract before the first letter is set."""
    outcome = LettersOutcome(bad_rows=len(file.faults), faults=[*file.faults], notes=[*file.notes])
    instalments = unmoved = 0
    keep_all = request.rejects is not None
    for each in merge.contracts(file):
        if isinstance(each, Fault):
            outcome.bad_rows += 1
            if keep_all or outcome.bad_rows - len(file.faults) <= SHOWN_FAULTS:
                outcome.faults.append(each)
            continue
        if each.gets_letter(request.to_all):
            outcome.letters += 1
        else:
            outcome.spared[each.duty.reason] += 1
            outcome.optional += each.figures is not None
        if each.figures and each.figures.customer and each.figures.customer.instalment:
            instalments += 1
            unmoved += each.figures.instalment is None
    outcome.faults = sorted(outcome.faults)[: None if keep_all else SHOWN_FAULTS]
    reasons = [each.reason for each in merge.tariffs.values() if isinstance(each, Duty)]
    if reasons and len(reasons) == len(merge.tariffs):
        raise InputError(f"--on must be the day on which prices change: {'. '.join(reasons[:5])}.")
    if unmoved:
        outcome.notes.append(f"instalments that stay, for lack of previous prices: {unmoved:,}.")
    outcome.notes += _cautions(merge, has_instalments=bool(instalments))
    return outcome


def _cautions(merge: MailMerge, *, has_instalments: bool) -> Iterator[str]:
    for tariff, context in ((n, e.context) for n, e in _with_letters(merge)):
        marks = ["a draft"] * (context.approval is None) + ["made up"] * context.is_made_up
        if marks:
            yield f"{tariff}: its prices are {' and '.join(marks)}, and every page says so."
        if kinds := [each for each in context.run.flag_kinds if each != FlagKind.MADE_UP]:
            yield f"{tariff}: flagged: {', '.join(kinds)}."
        if context.replaces and not context.settles and has_instalments:
            yield (
                f"{tariff}: its prices correct earlier ones. The file's instalments are taken as"
                f" those from before {merge.day}, not as those of an earlier letter."
            )
        if context.before is None:
            yield f"{tariff}: the previous prices are not stored, so its letters compare with none."
    if not merge.documents.letterhead.name:
        yield "the letters name no sender. Set documents.name and address in heatprice.toml."


def _with_letters(merge: MailMerge) -> list[tuple[str, TariffLetters]]:
    return [(name, e) for name, e in sorted(merge.tariffs.items()) if isinstance(e, TariffLetters)]


class _LetterFolder:
    def __init__(
        self, path: Path, merge: MailMerge, request: LettersRequest, outcome: LettersOutcome
    ) -> None:
        self.path, self.merge, self.request, self.outcome = path, merge, request, outcome
        self.letterhead = merge.documents.letterhead
        self.enclosed: set[str] = set()
        title, author = f"Anschreiben zum {german.short_day(request.on)}", self.letterhead.name
        self.printed = PrintFiles(path, outcome.letters, title, author, duplex=request.duplex)
        self.written = 0

    def write(self, file: CustomerFile, progress: Progress) -> None:
        contracts = (each for each in self.merge.contracts(file) if not isinstance(each, Fault))
        with TableFile(self.path / LIST_FILE) as listed:
            while batch := list(islice(contracts, _BATCH)):
                rows = list(self._write_batch(batch))
                columns = {
                    name: pa.array([e.get(name) for e in rows], "str") for name in _LIST_COLUMNS
                }
                listed.write(pa.table(columns))
                progress(f"Wrote {self.written:,} letters")
            listed.keep()
        self.outcome.print_files, self.outcome.pages = self.printed.names, self.printed.pages
        self._write_enclosures()
        self._write_record()

    def _letter(self, each: MergedContract) -> Document | None:
        if each.letters and each.figures and each.gets_letter(self.request.to_all):
            self.enclosed.add(each.row.tariff)
            return letter(each.letters.context, each.figures, self.request.dated)
        return None

    def _write_batch(self, batch: Sequence[MergedContract]) -> Iterator[dict[str, str]]:
        """Gives each contract's row of the list."""
        documents = list(map(self._letter, batch))
        created = next((e.letters.context.computed_at for e in batch if e.letters), None)
        if not (any(documents) and created):
            yield from map(_listed, batch)
            return
        typeset = to_batch(list(filter(None, documents)), self.letterhead, created)
        letters = iter(pages_by_letter(typeset))
        (self.path / "single").mkdir(exist_ok=True)
        for each, document in zip(batch, documents, strict=True):
            if document is None:
                yield _listed(each)
                continue
            pages = next(letters)
            print_file, first_page = self.printed.add(pages)
            if self.request.tagged:
                content = to_pdf(document, self.letterhead, created)
            else:
                content = single_pdf(pages, document.title, self.letterhead.name)
            self.written += 1
            yield _listed(each) | {
                "file": self._save(each.row.contract, content),
                "print_file": print_file,
                "first_page": str(first_page),
                "pages": str(len(pages)),
                "sha256": hashlib.sha256(content).hexdigest(),
            }

    def _save(self, contract: str, content: bytes) -> str:
        name = f"single/{self.request.on}_{safe_name(contract)}.pdf"
        with (self.path / name).open("xb") as file:
            file.write(content)
        return name

    def _write_enclosures(self) -> None:
        """An approved run's are the issued bytes."""
        for tariff, letters in _with_letters(self.merge):
            context, issue = letters.context, self.merge.issues[tariff]
            kinds = [DocumentKind.SHEET] + [DocumentKind.CALCULATION] * (not context.is_vat_change)
            for kind in kinds if tariff in self.enclosed else ():
                file = DocumentFile(Format.PDF, kind)
                path = self.path / "enclosures" / tariff / file.name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self.merge.documents.of_issue(issue, file, context))

    def _write_record(self) -> None:
        request, issues = self.request, self.merge.issues
        printed = {name: _sha256(self.path / name) for name in self.printed.names}
        record = {
            "heatprice": version("heatprice"),
            "typst": version("typst"),
            "pypdf": version("pypdf"),
            "on": request.on,
            "date": request.dated,
            "all": request.to_all,
            "duplex": request.duplex,
            "tagged": request.tagged,
            "contracts": {"file": request.contracts.name, "sha256": _sha256(request.contracts)},
            "letterhead_and_wording": digest_of(self.letterhead),
            "runs": [
                {
                    "tariff": tariff,
                    "run_id": letters.context.run.id,
                    "status": "approved" if letters.context.approval else "draft",
                    "made_up": letters.context.is_made_up,
                    "issue_id": (issue := issues[tariff]) and issue.id,
                    "previous_run_id": (before := letters.context.before) and before.id,
                }
                for tariff, letters in _with_letters(self.merge)
            ],
            "letters": self.outcome.letters,
            "without_letter": self.outcome.spared.total(),
            "bad_rows": self.outcome.bad_rows,
            "print_sha256": printed.get("print.pdf"),
            "print_files": printed,
        }
        text = json.dumps(record, indent=2, default=str)
        (self.path / "record.json").write_text(f"{text}\n", "utf-8")


def safe_name(contract: str) -> str:
    """Fit for any file system. No two ids share one, even where case is ignored."""
    letters = unicodedata.normalize("NFKD", contract.translate(_UMLAUTS)).encode("ascii", "ignore")
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", letters.decode()).strip("-")[:60]
    return name if name == contract.upper() == contract else f"{name}~{digest(contract, 10)}"


def _listed(each: MergedContract) -> dict[str, str]:
    figures = each.figures
    moved, customer = figures and figures.instalment, figures and figures.customer
    cells = {
        "contract": each.row.contract,
        "tariff": each.row.tariff,
        "owed": {True: "yes", False: "no", None: "open"}[each.duty.owed],
        "reason": each.duty.reason,
        "gross_before": figures and figures.old and figures.old.gross,
        "gross": figures and figures.new and figures.new.gross,
        "instalment_before": customer and customer.instalment,
        "instalment": moved.new if moved else customer and customer.instalment,
        "run_id": each.letters and each.letters.context.run.id,
    }
    return {name: str(value) for name, value in cells.items() if value is not None}


def _sha256(path: Path) -> str | None:
    """None for a pipe, which can be read only once."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
