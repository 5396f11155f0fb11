import csv
import hashlib
import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from textwrap import dedent
from unittest.mock import patch

from heatprice.cli import main
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from support.shortcuts import catch_up_database


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def words(self):
        """Standard output with every run of white space as one space."""
        return " ".join(self.out.split())


def heatprice(*arguments):
    """Runs the real entry point in this process, so Great Expectations is imported once."""
    out, err = io.StringIO(), io.StringIO()
    status = 0
    argv = ["heatprice", *map(str, arguments)]
    with patch("sys.argv", argv), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = int(stop.code or 0)
    return Result(status, out.getvalue(), err.getvalue())


@dataclass
class Home:
    """A workspace, driven through the command line."""

    path: Path

    def __call__(self, *arguments):
        return heatprice("--home", self.path, *arguments)

    def ok(self, *arguments):
        result = self(*arguments)
        assert result.status == 0, result.out + result.err
        return result

    def approve(self, tariff, on, *options, by="the tester"):
        """Approves a run with its flags and doubts, for tests whose subject these are not."""
        state = self.state()
        schedule = state.schedule(tariff)
        run = schedule.records.load(schedule.records.newest[date.fromisoformat(str(on))])
        doubts = [f"--accept-doubt={doubt.name}" for doubt in schedule.open_doubts(run)]
        why = ["--why", "as the test means it"] if doubts and "--why" not in options else []
        given = "--on", on, "--by", by, "--accept-flags", *doubts, *why, *options
        return self.ok("approve", tariff, *given)

    def write(self, name, content):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).encode())
        return path

    def edit(self, name, old, new):
        text = (self.path / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new).encode())

    def load(self, rows, *options, header="series,period,value,base_year,until,quality"):
        """Imports made-up rows of a plain table."""
        path = self.write("../upload.csv", f"{header}\n{dedent(rows).strip()}\n")
        return self("import", path, *options)

    def sql(self, query):
        """The rows as text, without the zeros that pad a DECIMAL."""
        catch_up_database(self)
        rows = list(csv.reader(io.StringIO(self.ok("sql", query, "--csv").out)))[1:]
        return [tuple(map(_trimmed, row)) for row in rows]

    def state(self, now=None):
        return State(WorkspaceFolder(self.path), now or datetime.now(UTC))

    def files(self):
        return {
            path: (hashlib.sha256(path.read_bytes()).hexdigest(), path.stat().st_mtime_ns)
            for path in self.path.rglob("*")
            if path.is_file()
        }


def _trimmed(cell):
    is_decimal = cell.count(".") == 1 and cell.replace(".", "").lstrip("-").isdigit()
    return cell.rstrip("0").rstrip(".") if is_decimal else cell
