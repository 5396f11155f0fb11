"""Makes a new workspace."""

from contextlib import suppress
from pathlib import Path

from heatprice.core.bundled import bundled
from indexfeed.core.errors import InputError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.sources.registry import SOURCES

SETTINGS = """\
# Settings of this workspace. All are optional. Logins do not belong here.

# `update` fetches the sources enabled here. `heatprice doctor` says which your tariffs need.

{sources}[documents]  # the letterhead of price sheets and letters
# name = "Stadtwerke Musterstadt"
# address = ["Musterweg 1", "12345 Musterstadt"]
# footer = ["Sitz: Musterstadt · Amtsgericht Musterstadt, HRB 123", "Geschäftsführung: M. Muster"]
# logo = "logo.svg"
# letter.signer = ["Erika Muster", "Leiterin Vertrieb"]

# [website]  # public/, a site with the approved prices, to upload as it is
# publish = true
"""

SERIES = """\
# Your own series, beside those of the built-in catalogue. For example:
#
# ["our.gas_purchase"]
# name = "Gasbezugspreis"
# frequency = "month"  # or quarter, year, step
# unit = "EUR/MWh"
# fetch.url = "https://example.org/gas.csv"  # if it is not imported by hand
"""


EXAMPLE_SCHEDULE = """
[schedule]
# The example lacks the values for today's prices. With your own data, delete the next line, so
# that Airflow fails and tells you when a run misses its deadline.
deadlines = false
"""

MADE_UP = """\
# The index values in this workspace are made up. Every command and document says so.
made_up = true

"""


GIT_ATTRIBUTES = b"""\
# heatprice checks these files by their hashes, so git must not change their line ends.
/store/** -text
/raw/** -text
/issued/** -text
/reports/** -text
/inbox/** -text
"""


def keep_line_ends(home: Path) -> None:
    """Adds our lines to a workspace's `.gitattributes`, unless it has them or is read-only."""
    path = home / ".gitattributes"
    with suppress(OSError, StoreError):
        own = path.read_bytes() if path.exists() else b""
        if b"/issued/** -text" not in own:
            replace_file(path, b"\n".join(filter(None, (own, GIT_ATTRIBUTES))))


def make_workspace(home: Path, *, example: bool, made_up: bool = False) -> None:
    """Writes a new workspace's files. Raises InputError if one of them is already there."""
    sections = (f"[sources.{s.name}]  # {s.title}\nenabled = false\n\n" for s in SOURCES.values())
    settings = SETTINGS.format(sources="".join(sections))
    files = {"heatprice.toml": settings.encode(), "series.toml": SERIES.encode()}
    if example:
        files["heatprice.toml"] += EXAMPLE_SCHEDULE.encode()
        source = bundled("data")
        paths = [source / "series.toml", source / "inbox/printed-values.csv"]
        for path in [*paths, *sorted(source.glob("tariffs/*.toml"))]:
            files[path.relative_to(source).as_posix()] = path.read_bytes()
    if made_up:
        files["heatprice.toml"] = MADE_UP.encode() + files["heatprice.toml"]
        del files["inbox/printed-values.csv"]
        examples = Path(__file__).parents[1] / "examples"
        files["inbox/made-up-values.csv"] = (examples / "made-up-values.csv").read_bytes()
        for path in examples.glob("made-up-contracts/*.csv"):
            files[f"contracts/{path.name}"] = path.read_bytes()
    if home.exists() and not home.is_dir():
        raise InputError(f"{home}: is a file. Name a new or empty folder.")
    if taken := [name for name in (*files, "store") if (home / name).exists()]:
        raise InputError(f"{home}: already holds {taken[0]}. Name a new or empty folder.")
    with writing_to(home):
        for folder in ("tariffs", "inbox"):
            (home / folder).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        replace_file(home / name, content)
    keep_line_ends(home)
