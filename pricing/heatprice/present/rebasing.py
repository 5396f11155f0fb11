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


def _factor_row(each: Factor) -> Sequence[object]:
    return [
        each.index,
        each.series,
        f"{each.new} to {each.old}",
        f"{each.method} *" if each.in_use else each.method,
        each.factor and show(each.factor),
        each.base,
        each.converted_base,
        f"lacks {each.lacking}" if each.lacking else ", ".join(sorted(each.flagged)),
    ]


def _price_blocks(preview: Preview, before: Run) -> Iterator[Block]:
    yield Paragraph(f"Formula prices from {before.on}, net")
    after = [
        {(p.price, p.band): show(p.formula_net) for p in run.prices}
        for run in preview.after.values()
    ]
    header = ["Price", "Before", *(f"After, {method}" for method in preview.after)]
    rows = [
        [
            price_label(before, p),
            show(p.formula_net),
            *(each.get((p.price, p.band), "waiting") for each in after),
        ]
        for p in before.prices
    ]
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
