"""Tries the analysts' own views, for `check`."""

from collections.abc import Sequence
from pathlib import Path

from heatprice.cli.session import complain
from heatprice.ledger.contents import OWN_VIEWS
from indexfeed.core.errors import InputError


def names_views(path: Path) -> bool:
    return path.suffix.lower() == ".sql" or (path.is_dir() and path.resolve().name == OWN_VIEWS)


def check_views(paths: Sequence[Path]) -> None:
    """Tries views. Raises InputError for a broken one that is named, and warns of a workspace's."""
    errors = []
    for path in paths:
        if names_views(path):
            errors += (problems := _problems(path))
            if not problems:
                complain(f"{path}: DuckDB accepts every definition.")
        elif (path / OWN_VIEWS).is_dir():
            for problem in _problems(path / OWN_VIEWS):
                complain(f"warning: {problem}")
    if errors:
        raise InputError("\nerror: ".join(dict.fromkeys(errors)))


def _problems(path: Path) -> list[str]:
    """Returns the problems of a file or folder, tried with the others, which it may need."""
    from heatprice.ledger.workspace import WorkspaceFolder
    from heatprice.warehouse.own_views import verdict_on

    if not path.exists():
        return [f"{path}: there is no such file."]
    whole = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    folder = next((up for up in (whole, *whole.parents[:2]) if up.name == OWN_VIEWS), None)
    if folder is None:
        return [f"{path}: is not in a workspace's views/, or a folder in it. Move it there."]
    problems = verdict_on(WorkspaceFolder(folder.parent)).problems
    place = "" if whole == folder else whole.relative_to(folder.parent).as_posix()
    return [text for text in problems if text.startswith((place, f"{OWN_VIEWS}/:"))]
