"""Converting a clause, and taking an export and a proof away."""

import io
import zipfile

import pytest

from support.new_base import with_a_new_base
from support.small import APRIL

pytestmark = pytest.mark.slow


def test_the_card_leads_to_a_conversion_and_its_draft(empty, visit):
    anna = visit(with_a_new_base(empty)).follow("Convert")
    assert "AP, from 2025-01-01 13.44 13.44 14.00" in anna.text

    anna.page.get_by_label("By last window").check()
    anna.press("Convert from 2025-01-01")

    assert "The new version is written" in anna.text
    assert empty.sql("SELECT net FROM prices WHERE valid_from = '2025-01-01'") == [("14",)]
    assert "has the new base year" not in anna.open().text


def test_an_export_and_a_proof_are_downloaded(small, visit):
    small.approve("t", APRIL)
    anna = visit(small).follow("Billing")
    form = anna.page.get_by_role("form", name="Approved prices")
    form.locator("[name=from]").fill(APRIL)
    form.locator("[name=to]").fill("2023-12-31")
    form.get_by_label("Format").select_option("German CSV")

    assert "no approved price from 2023-10-01" in anna.press("Make the file").text
    assert b";10,00;" in anna.download("Download it")
    proof = anna.press("Make the proof").download("Download it")
    assert f"Dokumente/{APRIL}/Preisblatt.pdf" in zipfile.ZipFile(io.BytesIO(proof)).namelist()
