"""The steps of `check`: find the files, audit them, show the result and write the report."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain
from pathlib import Path

import typer

from heatprice.analysis.audit.auditor import Auditor
from heatprice.analysis.audit.sheets import Audit
from heatprice.analysis.audit.yearly_amounts import AuditCustomer
from heatprice.cli.session import Exit, complain
from heatprice.core.formats import Format
from heatprice.costs.quantities import Connection
from heatprice.costs.yearly import Case
from heatprice.present.audit import audit_blocks, beside_json, finding_json
from heatprice.present.json import print_json
from heatprice.present.terminal import print_blocks
from heatprice.tariffs.tariff_folder import tariff_files
from indexfeed.core.errors import InputError

_NOT_COMPARED = "nothing was compared with official values"


def contract_of(
    kw: Decimal | None, kwh: Decimal | None, meters: int | None, attributes: Mapping[str, Decimal]
) -> AuditCustomer | None:
    if kw is not None and kwh is not None:
        connection = Connection(kw, 1 if meters is None else meters, attributes)
        return AuditCustomer(Case("contract", "Vertrag", kw, kwh), connection)
    if attributes or (kw, kwh, meters) != (None, None, None):
        raise InputError("A contract needs both --kw and --kwh, such as --kw 15 --kwh 27000.")
    return None


def audit_files(
    files: Sequence[Path],
    home: Path | None,
    contract: AuditCustomer | None,
    out: Path | None,
    *,
    as_json: bool,
) -> None:
    paths = list(dict.fromkeys(path for given in files for path in _tariff_paths(given)))
    if out and out.suffix.lower() not in (".pdf", ".html"):
        raise InputError(f"{out}: ends in neither .pdf nor .html. Rename it.")
    if out and len(paths) > 1:
        raise InputError(f"--out reports on one tariff file, not on {len(paths)}. Name one.")
    auditor, audits, errors = Auditor(home, contract), [], []
    for path in paths:
        try:
            audits.append(auditor.audit(path))
        except InputError as error:
            errors.append(error)
    _show(audits, home, as_json=as_json)
    errors += [audit.error for audit in audits if audit.error]
    for line in (line for problem in errors for line in str(problem).splitlines()):
        complain(f"error: {line}")
    if errors:
        if out:
            complain(f"error: {out} was not written.")
        raise typer.Exit(Exit.UNUSABLE)
    if out:
        _write_report(audits[0], out)
    if any(finding.fails for audit in audits for finding in audit.findings):
        raise typer.Exit(Exit.FAILED)
    own = audits[0].file.home
    if own and not as_json and not audits[0].store_home:  # its first day
        option = "" if own == Path.cwd() else f" --home {shlex.quote(str(own))}"
        complain(f"Next: heatprice update{option}")


def _show(audits: Sequence[Audit], home: Path | None, *, as_json: bool) -> None:
    if as_json:
        for line in chain.from_iterable(map(beside_json, audits)):
            complain(line)
        print_json([finding_json(audit, figure) for audit in audits for figure in audit.findings])
    else:
        print_blocks(chain.from_iterable(map(audit_blocks, audits)))
    for text in dict.fromkeys(str(audit.store_error) for audit in audits if audit.store_error):
        complain(f"warning: {_NOT_COMPARED}: {text}")
    if home and any(
        audit.findings and not (audit.store_home or audit.file.home) for audit in audits
    ):
        complain(f"warning: {_NOT_COMPARED}: {home} has none yet. Fetch or import them.")


def _tariff_paths(path: Path) -> list[Path]:
    """Returns a file itself, or the tariff files in a folder or in its `tariffs/`."""
    if not path.is_dir():
        return [path]
    folder = path / "tariffs" if (path / "tariffs").is_dir() else path
    paths = [folder / name for names in tariff_files(folder).values() for name in names]
    if not paths:
        raise InputError(f"{folder}: holds no tariff file. Name a .toml file.")
    return paths


def _write_report(audit: Audit, out: Path) -> None:
    from heatprice.cli.report_output import write_out
    from heatprice.documents.audit.report import render_report

    if not audit.sheets:
        raise InputError(
            f"{audit.version.place}: has no sheet to report on. Add a [[printed]] block."
        )
    write_out(out, render_report(audit, datetime.now(UTC), Format(out.suffix[1:].lower())))
    complain(f"Wrote {out}.")
