"""Writes a mail merge into a new folder, which appears whole or not at all.

Nothing of it enters the store: names and addresses must stay erasable. Instead, the same inputs
give the same bytes, and the folder records what they were.
"""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from hashlib import file_digest
from importlib.metadata import version
from itertools import islice
from pathlib import Path

from heatprice.calculation.doubts import DoubtKind
from heatprice.calculation.flags import FlagKind
from heatprice.core.accounts import system_account
from heatprice.core.formats import DocumentFile, DocumentKind, Format
from heatprice.core.progress import Progress, Slow, silently
from heatprice.costs.portfolio.faults import SHOWN_FAULTS, Fault
from heatprice.costs.portfolio.results import faults_table
from heatprice.costs.price_book import PriceBook
from heatprice.documents import german
from heatprice.documents.context import DocumentContext
from heatprice.documents.letter.composing import letter
from heatprice.documents.mail_merge.customers import CustomerFile, CustomerRow
from heatprice.documents.mail_merge.merging import MailMerge, MergedContract
from heatprice.documents.mail_merge.printing import PrintFiles, pages_by_letter, single_pdf
from heatprice.documents.pdf import to_batch, to_pdf
from heatprice.jobs.publishing.private_folder import private_folder
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.files import refuse_overwriting, writing_to
from indexfeed.core.hashing import digest, digest_of, sha256_of
from indexfeed.tables.numbers import DecimalMark
from indexfeed.tables.writing import TableFile, check_table_name, write_rows

_BATCH = 40
"""How many letters typst sets at once. Its memory goes by this, not by the file."""
_LIST_COLUMNS = (
    "contract", "tariff", "owed", "reason", "file", "first_page", "pages", "gross_before", "gross",
    "instalment_before", "instalment", "run_id", "sha256", "print_file", "made_up", "draft",
)  # fmt: skip
_UMLAUTS = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"}
)

_Cells = dict[str, object]


@dataclass(frozen=True)
class LettersRequest:
    """The options of `heatprice letters`."""

    contracts: Path
    on: date
    out: Path
    dated: date | None = None
    to_all: bool = False
    """Whether to write also to those who are owed none, if prices start for them."""
    duplex: bool = True
    tagged: bool = False
    rejects: Path | None = None
    mark: DecimalMark | None = None
    accepted_doubts: Sequence[str] = ()
    why: str | None = None
    """The reason for accepting them."""
    list_file: str = "letters.csv"
    """The list's name in the folder, which decides its format."""


@dataclass
class LettersOutcome:
    """What a mail merge has found, and written."""

    letters: int = 0
    print_files: list[str] = field(default_factory=list)
    pages: int = 0
    """The pages of the print files, blank ones included."""
    spared: Counter[str] = field(default_factory=Counter)
    """How many get no letter, by the reason."""
    optional: int = 0
    """How many of them `to_all` would write to."""
    bad_rows: int = 0
    faults: list[Fault] = field(default_factory=list)
    """The first few bad rows; with `rejects`, all."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """The notes on the open doubts, among them those that were accepted."""
    written: bool = False


def write_letters(
    state: State, request: LettersRequest, progress: Progress = silently
) -> LettersOutcome:
    """Writes the folder of letters. A bad row stops that, unless there is a file for rejects."""
    _check_targets(request)
    merge = MailMerge(state, request.on)
    with ExitStack() as stack:
        rejects = request.rejects and stack.enter_context(TableFile(request.rejects, private=True))
        progress(Slow(f"Reading {request.contracts}"))
        file = CustomerFile(request.contracts, PriceBook(state), request.on, request.mark)
        outcome = _survey(merge, file, request)
        if rejects:
            rejects.write(faults_table(outcome.faults))
            rejects.keep()
        if outcome.bad_rows and not (rejects and outcome.bad_rows < len(file) + len(file.faults)):
            return outcome
        with private_folder(request.out.resolve()) as aside:
            _LetterFolder(aside, merge, request, outcome.letters).write(file, outcome, progress)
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
    check_table_name(Path(request.list_file))
    if Path(request.list_file).name != request.list_file:
        raise InputError(f"{request.list_file}: the list goes into --out. Give only its name.")
    refuse_overwriting([request.contracts], [rejects])
    if rejects and rejects.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{rejects}: lies in --out, which holds only letters. Put it beside that.")


def _survey(merge: MailMerge, file: CustomerFile, request: LettersRequest) -> LettersOutcome:
    """Counts the letters and finds the bad rows, before the first letter is set."""
    outcome = LettersOutcome(bad_rows=len(file.faults), faults=[*file.faults], notes=[*file.notes])
    unmoved, with_instalments = 0, set()
    for contract in merge.contracts(file):
        if isinstance(contract, Fault):
            outcome.bad_rows += 1
            if request.rejects or outcome.bad_rows - len(file.faults) <= SHOWN_FAULTS:
                outcome.faults.append(contract)
            continue
        figures = contract.figures
        if contract.gets_letter(request.to_all):
            outcome.letters += 1
        else:
            outcome.spared[contract.duty.reason] += 1
            outcome.optional += figures is not None
        if figures and figures.customer and figures.customer.instalment:
            with_instalments.add(contract.row.tariff)
            unmoved += figures.instalment is None
    outcome.faults = sorted(outcome.faults)[: None if request.rejects else SHOWN_FAULTS]
    if merge.unchanged and not (merge.letters or merge.failed):
        reasons = ". ".join(islice(merge.unchanged.values(), 5))
        raise InputError(f"--on must be the day on which prices change: {reasons}.")
    outcome.doubts = _check_doubts(merge, request, with_instalments)
    outcome.notes += outcome.doubts
    if unmoved:
        outcome.notes.append(f"instalments that stay, for lack of previous prices: {unmoved:,}.")
    for tariff, letters in sorted(merge.letters.items()):
        outcome.notes += (f"{tariff}: {caution}" for caution in _cautions(letters.context))
    if not merge.letterhead.name:
        outcome.notes.append(
            "the letters name no sender. Set documents.name and address in heatprice.toml."
        )
    return outcome


def _check_doubts(
    merge: MailMerge, request: LettersRequest, with_instalments: set[str]
) -> list[str]:
    """Returns notes on the runs' open doubts. Raises InputError for one that stops the letters.

    A draft's pages say that it may change, so only a withdrawn value stops those.
    """
    book, stops = PriceBook(merge.state), dict[str, bool]()
    prices = [book.stored(tariff, each.context.run.id) for tariff, each in merge.letters.items()]
    for stored in prices:
        for doubt in merge.state.schedule(stored.run.tariff).open_doubts(stored.run):
            is_grave = stored.status is Status.APPROVED or doubt.kind is DoubtKind.WITHDRAWN
            stops[doubt.name] = is_grave or stops.get(doubt.name, False)
    notes = book.doubt_notes(prices)
    for tariff in sorted(with_instalments):
        context = merge.letters[tariff].context
        if context.replaces and not context.settles:  # an instalment could be moved twice
            stops[name := f"instalments:{tariff}"] = True
            notes.append(
                f"{tariff}: doubt {name}: its prices correct earlier ones. The file must hold the"
                f" instalments from before {context.start}, not those of an earlier letter."
            )
    accepted = set(request.accepted_doubts)
    left = [f"--accept-doubt {name}" for name in sorted(stops.keys() - accepted) if stops[name]]
    if unknown := ", ".join(sorted(accepted - stops.keys())):
        cause = f"These letters have no open doubt {unknown}, so it cannot be accepted."
    elif left:
        cause = f"Mend the cause, or write them as they are with {' '.join(left)} --why REASON."
    elif accepted and not (request.why or "").strip():
        cause = "Accepting a doubt needs a reason. Pass --why REASON."
    else:
        return notes
    raise InputError("\n".join([*notes, f"No letter was written. {cause}"]))


def _cautions(context: DocumentContext) -> Iterator[str]:
    """Yields what the sender should know about one tariff's letters before posting them."""
    marks = []
    if context.status is not Status.APPROVED:
        marks.append("a draft" if context.status is Status.DRAFT else context.status.value)
    if context.is_made_up:
        marks.append("made up")
    if marks:
        yield f"its prices are {' and '.join(marks)}, and every page says so."
    if kinds := [kind for kind in context.run.flag_kinds if kind != FlagKind.MADE_UP]:
        yield f"flagged: {', '.join(kinds)}."
    if context.before is None:
        yield "the previous prices are not stored or only a draft, so its letters show none."


class _LetterFolder:
    """The folder's content: letters, their list, their enclosures and the record."""

    def __init__(self, path: Path, merge: MailMerge, request: LettersRequest, letters: int) -> None:
        self.path, self.merge, self.request = path, merge, request
        title = f"Anschreiben zum {german.short_day(request.on)}"
        self.printed = PrintFiles(
            path, letters, title, merge.letterhead.name, duplex=request.duplex
        )
        self.written: Counter[str] = Counter()
        """How many letters each tariff has got so far."""

    def write(self, file: CustomerFile, outcome: LettersOutcome, progress: Progress) -> None:
        rows = (map(row.get, _LIST_COLUMNS) for row in self._write_batches(file, progress))
        with (self.path / self.request.list_file).open("wb") as listing:
            write_rows(listing, self.request.list_file, _LIST_COLUMNS, rows, "Letters")
        outcome.print_files, outcome.pages = self.printed.names, self.printed.pages
        for tariff in self.written:
            self._write_enclosures(tariff)
        self._write_record(outcome)

    def _write_batches(self, file: CustomerFile, progress: Progress) -> Iterator[_Cells]:
        """Writes all letters, and yields each contract's cells in the list."""
        contracts = (row for row in self.merge.contracts(file) if not isinstance(row, Fault))
        while batch := list(islice(contracts, _BATCH)):
            files = dict(self._write_letters(batch))
            yield from (self._listed(contract) | files.get(contract.row, {}) for contract in batch)
            progress(f"Wrote {self.written.total():,} letters")

    def _write_letters(
        self, batch: Sequence[MergedContract]
    ) -> Iterator[tuple[CustomerRow, _Cells]]:
        """Typesets the letters of a batch at once, and yields where each has been put."""
        merge, request = self.merge, self.request
        wanted = (contract for contract in batch if contract.gets_letter(request.to_all))
        documents = {
            row: letter(merge.letters[row.tariff].context, figures, request.dated)
            for row, _, figures in wanted
            if figures
        }
        if not documents:
            return
        created = merge.letters[next(iter(documents)).tariff].context.computed_at
        typeset = to_batch(list(documents.values()), merge.letterhead, created)
        (self.path / "single").mkdir(exist_ok=True)
        for (row, document), pages in zip(documents.items(), pages_by_letter(typeset), strict=True):
            if request.tagged:
                content = to_pdf(document, merge.letterhead, created)
            else:
                content = single_pdf(pages, document.title, merge.letterhead.name)
            name = f"single/{request.on}_{safe_name(row.contract)}.pdf"
            with (self.path / name).open("xb") as file:
                file.write(content)
            self.written[row.tariff] += 1
            cells: _Cells = {"file": name, "pages": len(pages), "sha256": sha256_of(content)}
            cells["print_file"], cells["first_page"] = self.printed.add(pages)
            yield row, cells

    def _listed(self, contract: MergedContract) -> _Cells:
        """Returns a contract's cells in the list, but for those that name its files."""
        row, duty, figures = contract
        owed = {True: "yes", False: "no", None: "open"}[duty.owed]
        cells: _Cells = {
            "contract": row.contract,
            "tariff": row.tariff,
            "owed": owed,
            "reason": duty.reason,
            "made_up": self.merge.state.workspace.made_up,
            "draft": False,
        }
        if figures is None:
            return cells
        context = self.merge.letters[row.tariff].context
        instalment = figures.customer and figures.customer.instalment
        return cells | {
            "gross_before": figures.old and figures.old.gross,
            "gross": figures.new and figures.new.gross,
            "instalment_before": instalment,
            "instalment": figures.instalment.new if figures.instalment else instalment,
            "run_id": context.run.id,
            "made_up": context.is_made_up,
            "draft": context.status is not Status.APPROVED,
        }

    def _write_enclosures(self, tariff: str) -> None:
        """Writes the price sheet and the calculation. An approved run's are the issued bytes."""
        context, issue = self.merge.letters[tariff].context, self.merge.issues[tariff]
        folder = self.path / "enclosures" / tariff
        folder.mkdir(parents=True)
        parts = [DocumentKind.SHEET]
        if not context.is_vat_change:
            parts.append(DocumentKind.CALCULATION)
        for file in (DocumentFile(Format.PDF, part) for part in parts):
            (folder / file.name).write_bytes(self.merge.documents.of_issue(issue, file, context))

    def _write_record(self, outcome: LettersOutcome) -> None:
        request, issues = self.request, self.merge.issues
        printed = {name: _file_hash(self.path / name) for name in self.printed.names}
        record = {
            **{package: version(package) for package in ("heatprice", "typst", "pypdf")},
            "on": request.on,
            "date": request.dated,
            "all": request.to_all,
            "duplex": request.duplex,
            "tagged": request.tagged,
            "contracts": {"file": request.contracts.name, "sha256": _file_hash(request.contracts)},
            "letterhead_and_wording": digest_of(self.merge.letterhead),
            "instalments": self.merge.state.workspace.settings.instalments.model_dump(),
            "runs": [
                {
                    "tariff": tariff,
                    "run_id": letters.context.run.id,
                    "status": letters.context.status,
                    "made_up": letters.context.is_made_up,
                    "issue_id": (issue := issues[tariff]) and issue.id,
                    "previous_run_id": (before := letters.context.before) and before.id,
                }
                for tariff, letters in sorted(self.merge.letters.items())
            ],
            "doubts": outcome.doubts,
            "accepted_doubts": dict.fromkeys(request.accepted_doubts, request.why),
            "accepted_by": system_account() if request.accepted_doubts else None,
            "letters": outcome.letters,
            "without_letter": outcome.spared.total(),
            "bad_rows": outcome.bad_rows,
            "print_sha256": printed.get("print.pdf"),
            "print_files": printed,
        }
        text = json.dumps(record, indent=2, default=str)
        (self.path / "record.json").write_text(f"{text}\n", "utf-8")


def safe_name(contract: str) -> str:
    """Returns a file name for any system, which no two ids share even where case is ignored."""
    letters = unicodedata.normalize("NFKD", contract.translate(_UMLAUTS)).encode("ascii", "ignore")
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", letters.decode()).strip("-")[:60]
    return name if name == contract.upper() == contract else f"{name}~{digest(contract, 10)}"


def _file_hash(path: Path) -> str | None:
    """Returns a file's hash; None for a pipe, which can be read only once."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
