"""Tables for the terminal. Text may wrap; a figure is never cut."""

import sys
from collections.abc import Collection, Iterable, Sequence
from shutil import get_terminal_size
from textwrap import fill

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from heatprice.cli.session import harmless, say

_UNLIMITED = 100_000
_LEAST_WRAPPED = 12


def heading(text: str) -> None:
    Console(soft_wrap=True).print(Text(harmless(text), style="bold"))


def paragraph(text: str) -> None:
    """Wrapped between words on a terminal; one line in a log, where it can be searched."""
    if sys.stdout.isatty():
        width = get_terminal_size().columns
        text = fill(
            text, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
    say(text)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    right: Collection[str] = (),
    wrap: Collection[str] = (),
) -> None:
    """Only the `wrap` columns give way on a narrow terminal. Empty columns are left out."""
    cells = [[harmless("" if cell is None else str(cell)) for cell in row] for row in rows]
    shown = [n for n in range(len(header)) if not cells or any(row[n] for row in cells)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = 0
    for n in shown:
        name = header[n]
        grid.add_column(
            Text(harmless(name)),
            justify="right" if name in right else "left",
            no_wrap=name not in wrap,
            overflow="fold",
        )
        widest = max(Text(cell).cell_len for cell in (name, *(row[n] for row in cells)))
        least += 3 + (min(widest, _LEAST_WRAPPED) if name in wrap else widest)
    for row in cells:
        grid.add_row(*(Text(row[n]) for n in shown))
    width = max(get_terminal_size().columns, least) if sys.stdout.isatty() else _UNLIMITED
    console = Console(width=width)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)
