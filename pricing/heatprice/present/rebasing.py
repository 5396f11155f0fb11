"""Words the factors between base years, and the prices that each gives."""

from collections.abc import Iterator, Sequence

from heatprice.analysis.rebasing import Factor, Preview
from heatprice.calculation.english import lacking_briefly, price_label
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run
from heatprice.core.blocks import Block, Gap, Heading, Paragraph, TableBlock
from indexfeed.core.exact import show


def rebasing_blocks(preview: Preview) -> Iterator[Block]:
    yield Heading(f"{preview.tariff.id}: {preview.tariff.name}")
    if not preview.factors:
        yield Paragraph(
            "No index has stored values on a newer base year than the one that it starts from."
        )
        return
    header = ["Index", "Series", "Base years", "Method", "Factor", "Base", "Converted", "Note"]
    yield TableBlock.of(header, map(_factor_row, preview.factors), right=header[4:7], wrap=["Note"])
    yield Paragraph("* as the tariff file says. Old-base value = new-base value × factor.")
    yield Gap()
    if (before := preview.before) is None:
        yield Paragraph(
            "No price that uses these indices can be computed yet, so none can be compared."
        )
        return
    if before.prices:
        yield from _price_blocks(preview, before)
    if before.lacks:
        yield Paragraph(f"{before.on} waits for {lacking_briefly(before.lacks)}.")


def _factor_row(link: Factor) -> Sequence[object]:
    return [
        link.index,
        link.series,
        f"{link.new} to {link.old}",
        f"{link.method} *" if link.in_use else link.method,
        link.factor and show(link.factor),
        link.base,
        link.converted_base,
        f"lacks {link.lacking}" if link.lacking else ", ".join(sorted(link.flagged)),
    ]


def _price_blocks(preview: Preview, before: Run) -> Iterator[Block]:
    yield Paragraph(f"Formula prices from {before.on}, net")
    header = ["Price", "Before", *(f"After, {method}" for method in preview.after)]
    nets = [
        {price_label(run, price): show(price.formula_net) for price in run.prices}
        for run in (before, *preview.after.values())
    ]
    rows = ([label, *(net.get(label, "waiting") for net in nets)] for label in nets[0])
    yield TableBlock.of(header, rows, right=header[1:])
    yield Paragraph(
        "Before: as the tariff is run, on the oldest base year that covers each window."
        " After: on the newest, linked by that method."
    )
    if not preview.overlaps:
        yield Paragraph("For this date the base years are the same; only factors differ.")
    kinds = {kind for run in (before, *preview.after.values()) for kind in run.flag_kinds}
    if others := sorted(kinds - {FlagKind.BASE_YEAR}):
        yield Paragraph(f"Flagged inputs: {', '.join(others)}.")
