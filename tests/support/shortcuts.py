"""Saves the time of slow libraries, without changing what a test can find out."""

import hashlib
import pickle
import shutil
from datetime import date
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile

from heatprice.jobs.pricing import refresh_readiness
from heatprice.jobs.publishing.database import refresh_database
from indexfeed import validation

_owed_a_database = set()


def _digest(*inputs):
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def remembering(judge, cache):
    """Returns a `judge` that asks Great Expectations once for the same rows and checks.

    Its answers stay in the folder `cache`, for all workers and for the day's later runs, as long
    as neither the validation's code nor a library changes.
    """
    code = [path.read_bytes() for path in sorted(Path(validation.__file__).parent.glob("*.py"))]
    libraries = [version(name) for name in ("great-expectations", "numpy", "pandas")]
    folder = cache / _digest(code, libraries, date.today())  # noqa: DTZ011
    for outdated in {*cache.iterdir()} - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    folder.mkdir(exist_ok=True)

    def remembered(*inputs):
        path = folder / _digest(inputs)
        if not path.exists():
            results = judge(*inputs)
            with NamedTemporaryFile(dir=folder, delete=False) as file:
                pickle.dump(results, file)
            Path(file.name).replace(path)
        return pickle.loads(path.read_bytes())

    return remembered


def parsing_once(read):
    """Returns a `Batch.read` that checks a small file every time, but parses it only once."""
    parsed = {}

    def remembered(batch, table, columns=None):
        part = batch.parts[table]
        if part.rows > 1000:
            return read(batch, table, columns)
        if (key := (part.sha256, *(columns or ()))) in parsed:
            batch._content(table)
        else:
            if len(parsed) > 2000:
                parsed.clear()
            parsed[key] = read(batch, table, columns)
        return parsed[key]

    return remembered


class PlaceholderCompiler:
    """A typst compiler whose output changes with every input, as a PDF would, but is no PDF.

    So a test can compare and hash it, and fails if it tries to open it.
    """

    def __init__(self, *source, font_paths=None, **options):
        self.inputs = source, options

    def compile(self, **options):
        return f"Not typeset; use the fixture real_pdfs. {_digest(self.inputs, options)}".encode()


def put_off_database(state, progress):
    """Notes that a command has asked for `heatprice.duckdb`, and leaves it as it is."""
    refresh_readiness(state.refreshed(), progress)
    _owed_a_database.add(state.workspace.home)


def catch_up_database(home):
    """Writes the database that was put off, if any."""
    if home.path in _owed_a_database:
        _owed_a_database.remove(home.path)
        refresh_database(home.state())
