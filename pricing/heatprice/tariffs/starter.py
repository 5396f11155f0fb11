"""Writes the starter tariff of `heatprice new`, and the schema that it points editors to."""

from importlib.resources import files
from pathlib import Path

from heatprice.tariffs.tariff_folder import TARIFF_ID
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import replace_file, writing_to

SCHEMA_NAME = "tariff.schema.json"


def write_starter(path: Path) -> None:
    """Writes a starter tariff and its schema. Raises InputError if the tariff exists."""
    if not TARIFF_ID.fullmatch(path.stem):
        raise InputError(
            f"{quoted(path.stem)}: a tariff's id may hold only letters, digits and ._-"
            " Its full name goes into the file."
        )
    if taken := next((each for each in (path, path.with_suffix("")) if _is_tariff(each)), None):
        raise InputError(f"{taken}: exists already. Choose another name.")
    shipped = files(__package__)
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(shipped.joinpath("starter.toml").read_bytes())
    replace_file(path.with_name(SCHEMA_NAME), shipped.joinpath("schema.json").read_bytes())


def _is_tariff(path: Path) -> bool:
    """Returns whether a path is a tariff's file, or a folder of dated versions."""
    return path.exists() if path.suffix.lower() == ".toml" else any(path.glob("*.toml"))
