"""Words a series' stop or new base year, for `status`, the page and an alert."""

from collections.abc import Iterator, Sequence
from urllib.parse import quote

from heatprice.analysis.series.changes import NewBase, SeriesChange, TouchedIndex
from heatprice.analysis.series.stops import Sign, Stop
from heatprice.core.blocks import Block, Bullets, Card, Heading, Paragraph, Span, Text
from heatprice.present.links import with_query
from indexfeed.core.caller import spelled
from indexfeed.core.errors import first_few

_SHOWN = 5
_SIGNS = {
    Sign.NO_MATCH: "On {0}, {1} had nothing under the code that used to deliver it. If only the"
    " code has changed, `heatprice doctor` offers others.",
    Sign.OVERDUE: "On {0}, {1} still had no later value, months after one was due.",
    Sign.LEFT_BEHIND: "In {1}, of {0}, other series go on for months longer.",
}


def change_blocks(changes: Sequence[SeriesChange]) -> Iterator[Block]:
    if changes:
        yield Heading("Series that have changed")
        yield from map(change_card, changes)


def change_lines(changes: Sequence[SeriesChange]) -> Iterator[Block]:
    """Yields one line for all changes, which leads to the whole answer."""
    if changes:
        titles = first_few([f"{change_title(c)} ({first_few(c.tariffs, 3)})" for c in changes], 2)
        yield Paragraph(f"Tariffs to convert: {titles}. `heatprice status` says how.")


def change_title(change: SeriesChange) -> str:
    if isinstance(change.event, Stop):
        return f"{change.series} seems to have stopped after {change.event.last}"
    return f"{change.series} has the new base year {change.event.year}"


def change_card(change: SeriesChange, *, in_full: bool = False) -> Card:
    """Returns a change with its tariffs' dates and commands: the first few, or `in_full` all."""
    event, shown = change.event, change.touched[: None if in_full else _SHOWN]
    items = [_tariff_line(each, event) for each in shown]
    if more := len(change.touched) - len(shown):
        items.append(f"{more:,} more: `heatprice series show {change.series}`")
    if isinstance(event, Stop):
        cause = _SIGNS[event.sign].format(event.seen_on, event.origin)
        then = "That lists successors. Add `--series NEW` to see one's prices, and then `--write`."
    else:
        cause = "The files of these tariffs do not say how to cross from the old base to the new."
        if not event.is_confirmed:
            cause += " No publisher's file has that year. If it is mistyped, withdraw its values."
        then = "That compares the ways, and `--way WAY --write` writes the new version."
    then = spelled(then, page="Convert shows the ways first, and changes nothing until you choose.")
    blocks: list[Block] = [Paragraph(cause), Bullets(items), Paragraph(then, "small")]
    return Card(change_title(change), blocks, is_alarm=isinstance(event, Stop))


def successor_command(touched: TouchedIndex) -> str:
    day = touched.first_date or "DAY"
    return f"heatprice rebase {touched.tariff} --on {day} --index {touched.index.name}"


def _tariff_line(touched: TouchedIndex, event: Stop | NewBase) -> Text:
    tariff, index, day = touched.tariff, touched.index.name, touched.first_date
    command, path = f"heatprice rebase {tariff}", f"tariffs/{quote(tariff)}"
    conversion = f"{path}/convert"
    if isinstance(event, Stop):
        command = successor_command(touched)
        conversion = with_query(conversion, on=day, index=index)
    since = f", from {day} on" if day else ""
    how: list[str | Span] = spelled([f"`{command}`"], page=[Span("Convert", link=conversion)])
    return [Span(tariff, link=path), f", index {index}{since}: ", *how]
