"""Words a run's doubts."""

from collections.abc import Iterator
from urllib.parse import quote

from heatprice.calculation.doubts import Doubt, DoubtKind
from heatprice.calculation.english import band_label, doubt_text
from heatprice.calculation.run import Run
from heatprice.core.blocks import Block, Heading, Paragraph, Span, TableBlock
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import PriceSchedule
from heatprice.present.links import with_query
from indexfeed.core.caller import spelled
from indexfeed.core.periods import german_day


def doubt_blocks(review: Review) -> Iterator[Block]:
    """Yields each doubt with its figures, and who has accepted it."""
    if not (doubts := review.doubts):
        return
    blocks_approval = review.scheduled.status.is_open and review.open_doubts
    note = "mend each, or accept it by name with a reason" if blocks_approval else ""
    yield Heading("Doubts", note=note)
    for doubt, accepted in doubts:
        name = Span(doubt.name, "quiet" if accepted else "bad")
        yield Paragraph([name, f": {doubt_text(doubt)}", *spelled([], page=_way_to_mend(doubt))])
        if doubt.alternatives:
            yield _alternatives(doubt, review.run)
        if accepted:
            day = german_day(accepted.at)
            yield Paragraph(f"Accepted by {accepted.by} on {day}: {accepted.why}", "small")


def _way_to_mend(doubt: Doubt) -> list[str | Span]:
    """Returns the link to where the page can mend a doubt, if it can."""
    if doubt.kind is DoubtKind.PAY_TABLE:
        path = with_query("values/confirm", table=f"{doubt.subject} {doubt.facts[0]}")
        return [" ", Span("Confirm the table", link=path)]
    if doubt.kind in (DoubtKind.VALUE, DoubtKind.WITHDRAWN, DoubtKind.REPAIR):
        period = None if doubt.kind is DoubtKind.REPAIR else doubt.facts[0]
        path = with_query(f"series/{quote(doubt.subject)}", period=period)
        return [" ", Span("See the values", link=f"{path}#values")]
    return []


def _alternatives(doubt: Doubt, run: Run) -> TableBlock:
    """Returns a row for each way, with the net prices that it gives."""
    prices = list(dict.fromkeys((each.price, each.band) for each in doubt.alternatives))
    ways: dict[str, list[object]] = {}
    for alternative in doubt.alternatives:
        net = "lacks values" if alternative.net is None else alternative.net
        ways.setdefault(alternative.way, [alternative.way]).append(net)
    clauses = run.version.clauses.price
    labels = [f"{name} {band_label(clauses[name], band)}".strip() for name, band in prices]
    return TableBlock.of(["Net, by", *labels], ways.values(), right=labels, keys=1)


def doubt_lines(schedule: PriceSchedule, run: Run) -> Iterator[Block]:
    """Yields a line for each name among a run's open doubts, if it is stored."""
    if run.id in schedule.records.by_id and (doubts := schedule.open_doubts(run)):
        for name, doubt in {doubt.name: doubt for doubt in doubts}.items():
            yield Paragraph([Span("Doubt", "bad"), f" {name}: {doubt_text(doubt)}"])
        see = f"heatprice diff {run.tariff} --on {run.on}"
        yield Paragraph(f"Mend or accept each doubt. `{see}` shows them in full.", "detail")
