"""Words what waiting runs lack, when it can be expected, and what to do about it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby

from heatprice.analysis.series.expectations import SURELY_OUT, expected_on, first_day_out
from heatprice.analysis.series.next_actions import (
    ActionKind,
    Agenda,
    LackingValues,
    NextAction,
    agenda_of,
)
from heatprice.calculation.english import counted, lacking_periods, remedy_text
from heatprice.calculation.inputs import Lack, lacks_by_series
from heatprice.core.blocks import Block, Bullets, Card, Heading, Paragraph, Span, Text, spans_of
from heatprice.jobs.deadlines import Awaited, work_items
from heatprice.jobs.pricing import Pricing
from heatprice.jobs.scheduling.plan import ingestion_dag_id
from heatprice.jobs.update import Outcome
from heatprice.ledger.readiness import RunState
from heatprice.ledger.state import State
from heatprice.present.links import series_link, with_query
from heatprice.present.series_changes import successor_command
from indexfeed.core.caller import spelled
from indexfeed.core.errors import first_few
from indexfeed.core.periods import Period
from indexfeed.sources import tvv
from indexfeed.sources.registry import SOURCES

_FEW_ROWS = 6
_IN_THE_FILE = (ActionKind.CONVERT, ActionKind.NAME_SERIES, ActionKind.ADD_SHEET)


def next_steps(outcome: Outcome, *, past: bool = False, briefly: bool = False) -> Iterator[Block]:
    """Yields all that needs a person after a job. `briefly`, a long list has a line for each kind.

    With `past`, it also lists what the runs before today's prices lack.
    """
    if (pricing := outcome.pricing) is None:
        return
    state = pricing.after
    agenda = agenda_of(state, pricing.tariffs, past=past)
    steps = [*to_decide(pricing), *_billing(outcome), *_values(agenda, state, briefly=briefly)]
    yield from [Heading("What to do next"), *steps] if steps else []
    yield from [] if past else earlier_runs(agenda)


def to_decide(pricing: Pricing) -> Iterator[Block]:
    """Yields the approved prices that would move, and the drafts that await approval."""
    drafts, corrections = dict[date, list[str]](), dict[date, list[str]]()
    for name, readiness in pricing.tariffs.items():
        runs = readiness.runs if pricing.after is pricing.state else readiness.once_stored().runs
        approved = pricing.after.records.of(name).approved  # this job may have added to them
        for item in work_items(pricing.after, name, runs):
            is_draft = item.awaited is Awaited.APPROVAL and item.run.state is RunState.STORED
            if item.corrects or (is_draft and not (item.is_rejected or item.run.on in approved)):
                (corrections if item.corrects else drafts).setdefault(item.run.on, []).append(name)
    if corrections:
        yield Paragraph(f"Approved prices that would move: {dates_text(corrections)}.")
    if drafts:
        yield Paragraph(f"Drafts that await approval: {dates_text(drafts)}.")
    if first := corrections or drafts:
        day, (name, *_) = min(first.items())
        is_flagged = any(due.flags for due in pricing.tariffs[name].runs if due.on == day)
        run, accept = f"{name} --on {day}", " --accept-flags" if is_flagged else ""
        approve = f"heatprice approve {run} --by NAME{accept}"
        yield Bullets([f"Review with `heatprice diff {run}`, then `{approve}`."])


def _billing(outcome: Outcome) -> Iterator[Block]:
    for export in outcome.exports:
        if fault := export.billing_fault:
            yield Paragraph(f"Export {export.name}: {fault}. See `heatprice export`.")


def _values(agenda: Agenda, state: State, *, briefly: bool) -> Iterator[Block]:
    if not agenda.actions:
        return
    for title, tariffs in (
        ("Next adjustments that wait", agenda.coming),
        ("Today's prices that wait", agenda.in_force),
        ("Final prices that wait", agenda.provisional),
    ):
        if tariffs:
            yield Paragraph(f"{title}: {dates_text(tariffs)}.")
    see = ""
    if briefly and sum(len(action.values) for action in agenda.actions) > _FEW_ROWS:
        see = "`heatprice status` lists it all; "
        for _, actions in groupby(agenda.actions, key=lambda action: action.kind):
            yield from _in_brief(list(actions))
    else:
        yield from action_cards(agenda, state)
    yield from sources_to_enable(agenda)
    if agenda.has_values_to_bring:
        yield Paragraph(f"{see}`heatprice lacking` writes a workbook to type the values into.")


def action_text(action: NextAction) -> str:
    """Returns what to do on the command line, without the address of the action's page."""
    what = action.page.what if action.page else None
    start = "".join(f". Start with `{successor_command(e)}`" for e in action.to_convert[:1])
    return {
        ActionKind.CONVERT: "Convert each of these tariffs to a successor, since the values will"
        " not come" + spelled(start, page=""),
        ActionKind.NAME_SERIES: "Name a series for each of these indices in its tariff file;"
        " `heatprice series WORD` finds it",
        ActionKind.NAME_BASE_YEAR: "Give each of these indices its base_year in the tariff file",
        ActionKind.ADD_SHEET: "Copy these net prices from the supplier's sheet into a [[printed]]"
        " block of the tariff file",
        ActionKind.CONFIRM: "Compare the stored pay table with the agreement, and say how long it"
        f" holds: `heatprice series confirm tvv {action.pay_table} --until DATE --by NAME`",
        ActionKind.FETCH: f"Fetch with `heatprice fetch {action.source}`",
        ActionKind.DOWNLOAD: f"Download {what}, and put it into inbox/",
        ActionKind.IMPORT: "Import a file with these daily values",
        ActionKind.TYPE: f"Type {what or 'these values'}",
        ActionKind.WAIT: "Wait until these are published",
    }[action.kind]


def _action_on_the_page(action: NextAction) -> Text:
    """Returns what to do in the browser, where that differs from the command line."""
    if action.kind is ActionKind.CONFIRM:
        path = with_query("values/confirm", table=f"{tvv.FAMILY} {action.pay_table}")
        rest = f" the pay table from {action.pay_table}, and say how long it holds"
        return [Span("Confirm", link=path), rest]
    if action.kind is ActionKind.DOWNLOAD and action.page:
        return [f"Download {action.page.what}, and ", Span("upload it", link="values/upload")]
    if action.kind is ActionKind.IMPORT:
        return [Span("Upload a file", link="values/upload"), " with these daily values"]
    if source := action.source:
        dag = f"dags/{ingestion_dag_id(source)}"
        return ["Trigger ", Span(f"the DAG that fetches from {source}", link=dag, in_airflow=True)]
    return action_text(action)


def action_cards(agenda: Agenda, state: State) -> Iterator[Card]:
    """Yields each action with its values."""
    for number, action in enumerate(agenda.actions, 1):
        title = spelled(action_text(action), page=_action_on_the_page(action))
        where = [Paragraph(Span(action.page.where, "code"))] if action.page else []
        items = [_values_text(values, action.kind, state) for values in action.values]
        yield Card([f"{number}. ", *spans_of(title)], [*where, Bullets(items)])


def _values_text(values: LackingValues, kind: ActionKind, state: State) -> list[str | Span]:
    lack, periods, needed_for = values
    facts = [f"for {dates_text(needed_for)}"]
    if kind is ActionKind.WAIT:
        facts.append(expectation(lack.series, periods, state))
    if kind not in _IN_THE_FILE and (remedy := remedy_text(lack)):
        facts.append(remedy)
    when = f" {lacking_periods(lack, periods)}".rstrip()
    text: list[str | Span] = [series_link(lack.series, state.listed), when]
    text.append(Span(f"; {'; '.join(facts)}", "soft"))
    if kind is ActionKind.TYPE:
        fields = {"series": lack.series, "period": periods[0], "base_year": lack.base_year}
        text += spelled([], page=[" ", Span("Enter", link=with_query("values/type", **fields))])
    return text


def _in_brief(actions: Sequence[NextAction]) -> Iterator[Block]:
    """Yields the first of some actions of one kind, and how many more there are."""
    first, *others = actions
    more = f" Then {len(others)} more like it." if others else ""
    yield Bullets([f"{action_text(first)}: {first_few(first.series, 3)}.{more}"])
    if first.page:
        yield Paragraph(first.page.where, "detail")


def sources_to_enable(agenda: Agenda) -> Iterator[Block]:
    if agenda.to_enable:
        sources = [SOURCES[name] for name in agenda.to_enable]
        tokens = "".join(
            f"; {source.name} needs {source.variable('TOKEN')}"
            for source in sources
            if "TOKEN" in source.variables
        )
        names = ", ".join(agenda.to_enable)
        text = f"To have `update` fetch instead, enable {names} in heatprice.toml{tokens}."
        yield Paragraph(text, "small")


def earlier_runs(agenda: Agenda) -> Iterator[Block]:
    if count := sum(map(len, agenda.earlier.values())):
        runs = f"{counted(count, 'earlier run')} {'waits' if count == 1 else 'wait'}"
        on_the_page = Span("what they lack", link="lacking/?past=1")
        where = spelled(Span("`heatprice status --past`"), page=on_the_page)
        days = dates_text(agenda.earlier, latest_first=True)
        yield Paragraph([f"{runs}: {days}. See ", where, ", or set a later runs_from."], "small")


def lack_texts(lacks: Iterable[Lack], state: State) -> Iterator[Text]:
    """Yields a line for each series that one run lacks, with when its values can be expected."""
    for lack, periods in lacks_by_series(lacks).items():
        if not periods:
            yield [f"{lack.series} ", Span(remedy_text(lack), "soft")]
            continue
        facts = filter(None, (expectation(lack.series, periods, state), remedy_text(lack)))
        series, when = series_link(lack.series, state.listed), lacking_periods(lack, periods)
        yield ["Lacks ", series, f" {when} ", Span("; ".join(facts), "soft")]


def expectation(series: str, periods: Sequence[Period], state: State) -> str:
    """Returns when the last of a series' periods can be expected, such as `about 2027-01-20`."""
    catalogue, today = state.workspace.catalogue, state.today
    if expected := expected_on(series, periods, catalogue):
        return f"about {expected}" if expected >= today else "should be out"
    entry = catalogue.series.get(series)
    if not (entry and periods and (end := first_day_out(entry, max(periods)))):
        return "no set date"
    return "should be out" if today > end + SURELY_OUT else f"after {end}"


def dates_text(tariffs: Mapping[date, Sequence[str]], *, latest_first: bool = False) -> str:
    """Returns dates with their tariffs, such as `2027-01-01 (north, south), 2027-04-01 (west)`."""
    days = sorted(tariffs, reverse=latest_first)
    return first_few([f"{day} ({first_few(tariffs[day], 3)})" for day in days], 3)
