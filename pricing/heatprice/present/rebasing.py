"""Words a clause's conversion: each way's figures and prices side by side, and the next step."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from urllib.parse import quote

from heatprice.analysis.rebasing import Preview, Proposal
from heatprice.analysis.successors import COMPARED_MONTHS, Successor
from heatprice.calculation.english import band_label, conversion_text, lacking_briefly
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.last_prices import ANY_CONTRACTS_BASE
from heatprice.calculation.rebasing_ways import Crossing
from heatprice.calculation.run import PriceKey
from heatprice.core.blocks import Block, Bullets, Gap, Heading, Paragraph, Span, TableBlock
from heatprice.costs.yearly import STANDARD_CASES, nets_of
from heatprice.present.links import with_query
from heatprice.tariffs.conversions import IndexConversion
from indexfeed.core.exact import places_of, round_half_up


def rebasing_blocks(preview: Preview) -> Iterator[Block]:
    yield Heading(f"{preview.tariff.id}: {preview.tariff.name}")
    if preview.crossings:
        yield from _factor_blocks(preview)
    elif preview.proposals:
        yield Bullets(list(map(conversion_text, preview.proposals[0].conversions)))
    elif preview.successors is None:
        yield Paragraph(
            "No index has stored values on a newer base year than the one that it starts from."
        )
    if priced := [each for each in preview.proposals if each.last or each.next]:
        yield from _price_blocks(preview, [preview.current, *priced])
    for each in preview.proposals:
        if each.obstacle:
            yield Paragraph(f"Not by {each.way}: {each.obstacle}", "warning")
    if preview.proposals and preview.obstacle:
        yield Paragraph(f"It cannot be written: {preview.obstacle}", "warning")
    if preview.successors:
        yield from _successor_blocks(preview, preview.successors)
    elif preview.successors is not None:
        yield Paragraph("No series has a similar title, or twelve months in common with this one.")


def _factor_blocks(preview: Preview) -> Iterator[Block]:
    header = ["Index", "Base years", "Way", "Months", "Factor", "Base", "Converted"]
    rows = (row for crossing in preview.crossings for row in _factor_rows(preview, crossing))
    yield TableBlock.of(header, rows, right=header[4:])
    yield Paragraph(
        "Old-base value = new-base value × factor. The contract says which way holds. If it states"
        " the way already, the clause stays: give the index its `link` or `factors` in the file."
    )


def _factor_rows(preview: Preview, crossing: Crossing) -> Iterator[Sequence[object]]:
    clause = preview.tariff.version_on(preview.on).clauses.index[crossing.index]
    years = f"{crossing.new} to {crossing.old}"

    def bases(factor: Decimal | None) -> tuple[object, Decimal | None]:
        # The earlier rebasings' factors lie between the file's base value and this one.
        if not (isinstance(clause.base, Decimal) and factor and clause.base_year == crossing.old):
            return clause.base, None
        places = max(places_of(clause.base), 2) if clause.decimals is None else clause.decimals
        return clause.base, round_half_up(Fraction(clause.base) / Fraction(factor), places)

    if stated := clause.factors.get(crossing.new):
        yield crossing.index, years, "the file's factor", None, stated, *bases(stated)
    for each in (each for proposal in preview.proposals for each in proposal.conversions):
        if isinstance(each, IndexConversion) and crossing.index in (each.index, each.copy_of):
            old, new = bases(each.factor)
            yield each.index, years, each.way, each.months, each.factor, old, each.new.base or new


def _price_blocks(preview: Preview, columns: Sequence[Proposal]) -> Iterator[Block]:
    clauses, runs = preview.last.version.clauses.price, [each.next for each in columns]
    day = next(run.on for run in runs if run)
    bands = [(name, n + 1) for name, each in clauses.items() for n in range(len(each.band_limits))]
    rows: list[list[object]] = []
    for name, band in (each for each in bands if clauses[each[0]].formula):
        label = ", ".join(filter(None, (name, band_label(clauses[name], band))))
        keys = [key for key in preview.last.nets if key[:2] == (name, band) and not key.contract]
        if clauses[name].per_contract:
            label += f" of a contract at {ANY_CONTRACTS_BASE:,}"
        lasts = (each.last.get(keys[0] if keys else PriceKey(name), "waits") for each in columns)
        rows.append([f"{label}, last", *lasts])
        if not clauses[name].per_contract:
            nets = (run and nets_of(run).get((name, band), "waits") for run in runs)
            rows.append([f"{label}, from {day}", *nets])
    costs = [{own.case: own.cost.net for own in each.costs if own.cost} for each in columns]
    for case in (case for case in STANDARD_CASES if any(case in each for each in costs)):
        rows.append([f"{case.name}, EUR a year", *(each.get(case) for each in costs)])
    rows.append(["Keeps the last prices", None, *("yes" if e.keeps else "no" for e in columns[1:])])
    header = ["Net", *(each.way for each in columns)]
    yield from (Gap(), TableBlock.of(header, rows, right=header[1:], keys=1))
    yield Paragraph(
        f"Last: the formulas' prices of {preview.last.day}, as each way would give them."
    )
    refused = {own.case.name: own.refusal for e in columns for own in e.costs if own.refusal}
    yield from (Paragraph(f"No yearly cost for the {case}: {why}") for case, why in refused.items())
    if left_out := {name for e in columns for c in e.costs if c.cost for name in c.cost.left_out}:
        yield Paragraph(f"The yearly costs leave out {', '.join(sorted(left_out))}.")
    if (run := runs[-1]) and run.lacks:
        yield Paragraph(f"{run.on} waits for {lacking_briefly(run.lacks)}.")
    kinds = {kind for run in (preview.last.run, *runs) if run for kind in run.flag_kinds}
    if others := sorted(kinds - {FlagKind.BASE_YEAR, FlagKind.CONTRACTS_WAITING}):
        yield Paragraph(f"Flagged inputs: {', '.join(others)}.")


def _successor_blocks(preview: Preview, successors: Sequence[Successor]) -> Iterator[Block]:
    def percent(part: Fraction | None) -> str | None:
        return None if part is None else f"{round_half_up(100 * part, 1)} %"

    def row(each: Successor) -> list[object]:
        path = f"tariffs/{quote(preview.tariff.id)}/convert"
        choice = with_query(path, on=preview.on, index=preview.index, series=each.series)
        gaps = percent(each.mean_gap), percent(each.widest_gap)
        return [Span(each.series, link=choice), each.name, each.last, each.months or None, *gaps]

    header = ["Series", "Name", "Stored to", "Months", "Mean gap", "Widest gap"]
    yield Heading("The nearest series")
    yield TableBlock.of(header, map(row, successors), right=header[3:], wrap=["Name"])
    yield Paragraph(
        f"A gap is how far a series lay from the old one in that one's last {COMPARED_MONTHS}"
        " months, on the same average level. It takes twelve common months. A series without one is"
        " offered for its title: import it to compare. Following closely does not make a series"
        " the nearest in the contract's sense."
    )
