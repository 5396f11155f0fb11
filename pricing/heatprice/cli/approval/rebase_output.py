"""Shows the factors between base years, and the prices that each gives."""

from collections.abc import Sequence

from heatprice.changes.rebasing import Factor, Preview
from heatprice.cli.session import say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.runs.english import lacking_briefly, price_label
from heatprice.runs.model import Run
from indexfeed.exact import show


def show_preview(preview: Preview) -> None:
    heading(f"{preview.tariff.id}: {preview.tariff.name}")
    if not preview.factors:
        say("No index has stored values on a newer base year than the one that it starts from.")
        return
    header = ["Index", "Series", "Base years", "Method", "Factor", "Base", "Converted", "Note"]
    table(header, map(_factor_row, preview.factors), right=header[4:7], wrap=["Note"])
    say("* as the tariff file says. Old-base value = new-base value × factor.")
    say()
    if preview.before is None:
        say("No price that uses these indices can be computed yet, so none can be compared.")
        return
    if preview.before.prices:
        _show_prices(preview, preview.before)
    if preview.before.lacks:
        paragraph(f"{preview.before.on} waits for {lacking_briefly(preview.before.lacks)}.")


def _factor_row(each: Factor) -> Sequence[object]:
    return [
        each.index,
        each.series,
        f"{each.new} to {each.old}",
        each.method + " *" * each.in_use,
        each.factor and show(each.factor),
        each.base,
        each.converted_base,
        f"lacks {each.lacking}" if each.lacking else ", ".join(sorted(each.flagged)),
    ]


def _show_prices(preview: Preview, before: Run) -> None:
    say(f"Formula prices from {before.on}, net")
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
    table(header, rows, right=header[1:])
    paragraph(
        "Before: as the tariff is run, on the oldest base year that covers each window."
        " After: on the newest, linked by that method."
        + (
            ""
            if preview.overlaps
            else " For this date the base years are the same; only factors differ."
        )
    )
    kinds = {kind for run in (before, *preview.after.values()) for kind in run.flag_kinds}
    if kinds - {"base year"}:
        paragraph(f"Flagged inputs: {', '.join(sorted(kinds - {'base year'}))}.")
