"""Words the findings of `doctor`."""

import json
from collections.abc import Iterator

from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Card, Gap, Heading, Paragraph, Preformatted, TableBlock
from heatprice.jobs.intake.diagnosis import Diagnosis
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import first_few
from indexfeed.sources.source import CodeCheck, Offer, SourceCheck


def diagnosis_blocks(diagnosis: Diagnosis, catalogue: Catalogue) -> Iterator[Block]:
    for check in diagnosis.sources:
        yield from _source_blocks(check, catalogue)
    if not diagnosis.by_hand:
        yield from (Gap(), Paragraph("Every series that the tariffs use has a source."))
        return
    yield Heading("No source supplies these")
    rows = (
        [series, catalogue[series].goes_by, catalogue[series].name, first_few(tariffs, 3)]
        for series, tariffs in diagnosis.by_hand.items()
    )
    yield TableBlock.of(["Series", "By", "Name", "Used by"], rows, wrap=["Name", "Used by"])
    yield Paragraph(
        "Import their files, or type each: `heatprice series add ID PERIOD VALUE --source TEXT`"
    )


def _source_blocks(check: SourceCheck, catalogue: Catalogue) -> Iterator[Block]:
    state = "enabled" if check.enabled else "not enabled"
    yield Heading(f"{check.source}: {state}, {counted(len(check.series), 'series')} in use")
    if check.series and not check.enabled:
        yield Paragraph(
            f"To fetch them, set enabled = true below [sources.{check.source}] in heatprice.toml."
        )
    yield from map(Paragraph, check.findings)
    yield from (Paragraph(f"PROBLEM: {problem}") for problem in check.problems)
    for tried in check.codes:
        codes = catalogue[tried.series].genesis
        yield _code_card(tried, is_confirmed=codes is not None and codes.evidence == "seen")
    unchecked: dict[str, list[str]] = {}
    for series in (name for name in check.series if name not in check.tried):
        codes = catalogue[series].genesis
        evidence = codes.evidence if codes else "seen"
        doubt = "" if evidence == "seen" else f", with codes that are only {evidence}"
        unchecked.setdefault(doubt, []).append(series)
    for doubt, names in sorted(unchecked.items()):
        yield Paragraph(f"Not checked{doubt}: {', '.join(names)}.")


def _code_card(check: CodeCheck, *, is_confirmed: bool) -> Card:
    offers = [_as_toml(check.series, offer) for offer in check.offers]
    if check.works:
        title = f'{check.series}: works, as "{check.offers[0].label}"; {check.finding}.'
        advice = "Unconfirmed. If that is your contract's index, put this in series.toml:"
        return Card(title, [] if is_confirmed else [Paragraph(advice), offers[0]])
    advice = "Nothing similar was found. Look the table up at https://genesis.destatis.de."
    if offers:
        advice = "Put the right one of these in series.toml:"
    return Card(f"{check.series}: PROBLEM. {check.finding}", [Paragraph(advice), *offers], True)


def _as_toml(series: str, offer: Offer) -> Preformatted:
    codes = {**offer.codes, "evidence": "seen"}
    keys = (f"{key} = {json.dumps(code, ensure_ascii=False)}" for key, code in codes.items())
    label = " ".join(offer.label.split())
    return Preformatted([f'  ["{series}"]  # {label}', f"  genesis = {{ {', '.join(keys)} }}"])
