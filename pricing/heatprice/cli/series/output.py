"""Shows the catalogue, one series, and the doctor's findings."""

import json
from collections.abc import Iterator, Sequence
from datetime import date

from heatprice.cli.session import say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.pipeline.diagnosis import Diagnosis, SourceCheck
from heatprice.runs.english import counted, first_few
from heatprice.series.coverage import Coverage
from indexfeed.catalogue import Catalogue
from indexfeed.observations import Observation
from indexfeed.periods import Frequency, german_day, spans
from indexfeed.sources.genesis.code_checks import CodeCheck, Offer
from indexfeed.sources.tvv.files import FAMILY
from indexfeed.sources.tvv.files import SERIES as PAY_RATES

_NEWEST_SHOWN = 12


def show_catalogue(found: Sequence[Coverage], today: date, *, searched: bool) -> None:
    shown = [each for each in found if searched or each.tariffs or each.id not in PAY_RATES]
    rows = (
        [
            f"{each.id}{' *' * bool(each.tariffs)}",
            each.source or "by hand",
            "; ".join(_stored(year, values) for year, values in each.values.items()),
            each.freshness(today) + "; fetch failed" * bool(each.failure),
            each.fetched_at and german_day(each.fetched_at),
            each.entry.name if searched else "",
        ]
        for each in shown
    )
    header = ["Series", "Source", "Stored", "Freshness", "Fetched", "Name"]
    table(header, rows, wrap={"Stored", "Freshness", "Name"})
    say()
    if len(shown) < len(found):
        say(f"{len(found) - len(shown)} more TV-V rates: heatprice series {FAMILY}")
    say("* used by a tariff. Search: heatprice series WORD. Details: heatprice series show ID")


def _stored(base_year: int | None, values: Sequence[Observation]) -> str:
    periods = [each.period for each in values]
    text = "..".join(map(str, dict.fromkeys((periods[0], periods[-1]))))
    has_gaps = periods[0].frequency is not Frequency.STEP and "," in spans(periods)
    remarks = [f"base {base_year}"] * bool(base_year) + ["gaps"] * has_gaps
    return f"{text} ({', '.join(remarks)})" if remarks else text


def show_series(series: Coverage, today: date, *, every_value: bool) -> None:
    heading(f"{series.id}: {series.entry.name}")
    for name, text in _facts(series, today):
        if text:
            paragraph(f"{name}: {text}")
    values = [each for own in series.values.values() for each in own]
    shown = values if every_value else values[-_NEWEST_SHOWN:]
    if shown:
        say()
        header = ["Period", "Until", "Base", "Value", "Quality", "Known", "Source"]
        rows = (
            [e.period, e.until, e.base_year, e.value, e.quality, german_day(e.known_at), e.source]
            for e in shown
        )
        table(header, rows, right={"Value"}, wrap={"Source"})
    if len(shown) < len(values):
        say(f"The last {len(shown)} of {len(values):,} values; --all shows every one.")


def _facts(series: Coverage, today: date) -> Iterator[tuple[str, object]]:
    entry, codes = series.entry, series.entry.genesis
    yield "Unit", f"{entry.unit}, by {entry.goes_by}"
    yield "Publisher", entry.publisher
    yield "Licence", entry.licence
    yield "Source", series.source or "by hand"
    if codes:
        listed = (codes.table, codes.variable, codes.item or codes.item_label, codes.measure)
        yield "Codes", f"{', '.join(filter(None, listed))} ({codes.evidence})"
    yield "Used by", first_few(series.tariffs, 10)
    for year, values in series.values.items():
        periods = [each.period for each in values]
        is_step = entry.frequency is Frequency.STEP
        text = _stored(None, values) if is_step else first_few(spans(periods).split(", "), 10)
        yield f"Stored on base {year}" if year else "Stored", text
    yield "Freshness", series.freshness(today)
    yield "Fetched", series.fetched_at and german_day(series.fetched_at)
    yield "Failed fetch", series.failure


def show_diagnosis(diagnosis: Diagnosis, catalogue: Catalogue) -> None:
    for check in diagnosis.sources:
        _show_source(check, catalogue)
        say()
    if diagnosis.by_hand:
        heading("No source supplies these")
        rows = (
            [series, catalogue[series].goes_by, catalogue[series].name, first_few(tariffs, 3)]
            for series, tariffs in diagnosis.by_hand.items()
        )
        table(["Series", "By", "Name", "Used by"], rows, wrap={"Name", "Used by"})
        paragraph(
            "Import their files, or type each: heatprice series add ID PERIOD VALUE --source TEXT"
        )
    else:
        say("Every series that the tariffs use has a source.")


def _show_source(check: SourceCheck, catalogue: Catalogue) -> None:
    state = "enabled" if check.enabled else "not enabled"
    heading(f"{check.source}: {state}, {counted(len(check.series), 'series')} in use")
    if check.series and not check.enabled:
        paragraph(
            f"To fetch them, set enabled = true below [sources.{check.source}] in heatprice.toml."
        )
    for text in (*check.findings, *(f"PROBLEM: {text}" for text in check.problems)):
        paragraph(text)
    checked = {each.series for each in check.codes}
    for each in check.codes:
        codes = catalogue[each.series].genesis
        _show_codes(each, confirmed=codes is not None and codes.evidence == "seen")
    if not (check.enabled and check.source != "genesis"):
        for series in (name for name in check.series if name not in checked):
            codes = catalogue[series].genesis
            doubt = f"; its codes are only {codes.evidence}" if codes else ""
            say(f"  {series}: not checked{doubt if codes and codes.evidence != 'seen' else ''}")


def _show_codes(check: CodeCheck, *, confirmed: bool) -> None:
    if check.works:
        paragraph(f'  {check.series}: works, as "{check.offers[0].label}"; {check.finding}.')
        if not confirmed:
            say("    Unconfirmed. If that is your contract's index, put this in series.toml:")
            _show_offer(check.series, check.offers[0])
        return
    paragraph(f"  {check.series}: PROBLEM. {check.finding}")
    if check.offers:
        say("    Put the right one of these in series.toml:")
    else:
        say("    Nothing similar was found. Look the table up at https://genesis.destatis.de.")
    for offer in check.offers:
        _show_offer(check.series, offer)


def _show_offer(series: str, offer: Offer) -> None:
    codes = {**offer.codes, "evidence": "seen"}
    keys = ", ".join(
        f"{key} = {json.dumps(code, ensure_ascii=False)}" for key, code in codes.items()
    )
    say(f'      ["{series}"]  # {" ".join(offer.label.split())}')
    say(f"      genesis = {{ {keys} }}")
