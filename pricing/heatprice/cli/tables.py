"""Prints single blocks, for the commands that do not word their answer as a whole."""

from collections.abc import Collection, Iterable, Sequence

from heatprice.core.blocks import Heading, Paragraph, TableBlock
from heatprice.present.terminal import print_blocks


def heading(text: str) -> None:
    print_blocks([Heading(text)])


def paragraph(text: str) -> None:
    print_blocks([Paragraph(text)])


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    right: Collection[str] = (),
    wrap: Collection[str] = (),
    keys: int | None = None,
) -> None:
    print_blocks([TableBlock.of(header, rows, right=right, wrap=wrap, keys=keys)])
