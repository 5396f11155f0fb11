"""The findings of `doctor`, for the terminal."""

import json

from heatprice.cli.session import say
from heatprice.cli.tables import heading, paragraph, table
from heatprice.pipeline.diagnosis import Diagnosis
from heatprice.runs.english import counted, first_few
from indexfeed.catalogue import Catalogue
from indexfeed.sources.checks import CodeCheck, Offer, SourceCheck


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
    for each in check.codes:
        codes = catalogue[each.series].genesis
        _show_codes(each, confirmed=codes is not None and codes.evidence == "seen")
    for series in (name for name in check.series if name not in check.tried):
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
