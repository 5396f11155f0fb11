"""Lists and hashes what a workspace and the program consist of, without any slow import."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import indexfeed
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import digest_of

DATABASE = "heatprice.duckdb"
CACHE = ".cache"
OWN_VIEWS = "views"
LAYOUTS = "layouts"
USERS_FILES = ("heatprice.toml", "series.toml", "tariffs", "contracts", OWN_VIEWS, LAYOUTS, "inbox")
RESTORING = ".restoring"
_KEPT = ("store", "raw", "issued", DATABASE)


def default_home() -> str:
    """Returns the workspace to use when none is named: `./data`, else the current folder."""
    return "." if Path("heatprice.toml").is_file() and not Path("data").exists() else "data"


def check_result_file(home: Path, path: Path) -> None:
    """Refuses a path at which a result would replace, or be taken for, a file of the workspace."""
    target = Path(os.path.realpath(path.expanduser()))
    for name in (*USERS_FILES, *_KEPT):
        kept = Path(os.path.realpath(home / name))
        if name == "contracts":  # other tables may lie there
            tariffs = {file.name.lower() for file in (home / "tariffs").glob("*")}
            ids = {target.stem.lower(), f"{target.stem.lower()}.toml"}
            is_table = target.parent == kept and target.suffix.lower() == ".csv"
            is_own = is_table and not ids.isdisjoint(tariffs)
        else:
            is_own = name != "inbox" and target.is_relative_to(kept)
        if is_own:
            raise InputError(
                f"{path}: belongs to the workspace, and nothing was written. Take another name."
            )


@cache
def code_hash() -> str:
    """Returns a hash of the installed program, since two commits can have one version number."""
    program = hashlib.sha256()
    for package in (Path(__file__).parents[1], Path(indexfeed.__file__).parent):
        for folder, inner, names in os.walk(package):
            inner[:] = sorted(name for name in inner if not name.startswith("_"))
            for name in sorted(names):
                program.update(Path(folder, name).read_bytes())
    return program.hexdigest()[:20]


def signature(home: Path) -> str:
    """Returns a hash of all that a State can read. Raises OSError.

    It goes by contents, not by times, so that no edit is too quick for it. Only the store's
    Parquet files go by their sizes: the manifests hold their hashes.
    """
    marks = [code_hash()]
    for name in (*USERS_FILES, "store", "raw/head.json", RESTORING):
        for place, path in () if name == "inbox" else _files(name, f"{home}/{name}", 2):
            if place != "store/lock":
                marks.append(f"{place} {_mark(path)}")
    return digest_of(*marks)


def _files(place: str, path: str, depth: int) -> Iterator[tuple[str, str]]:
    try:
        names = sorted(os.listdir(path))  # noqa: PTH208
    except NotADirectoryError:
        yield place, path
    except FileNotFoundError:
        with suppress(OSError):  # a link to nowhere is an error for a State, not an absence
            yield f"{place} {os.readlink(path)}", os.devnull  # noqa: PTH115
    else:
        for name in names if depth >= 0 else ():
            if name[0] not in ".~":
                yield from _files(f"{place}/{name}", f"{path}/{name}", depth - 1)


def _mark(path: str) -> object:
    if not path.lower().endswith((".toml", ".csv", ".sql", ".json")):
        return os.stat(path).st_size  # noqa: PTH116
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return hashlib.sha256(file.read()).hexdigest()
