import json

import pytest
from pypdf import PdfReader


@pytest.fixture(autouse=True)
def _typesetting_is_the_subject(real_pdfs):
    pass


@pytest.fixture
def report(tmp_path):
    def write(home, tariff, on, form, *options):
        path = tmp_path / f"{tariff}-{on}.{form}"
        home.ok("report", tariff, "--on", on, "--format", form, "--out", path, *options)
        return path

    return write


@pytest.fixture
def pdf_text(report):
    """The text of a PDF, with every run of white space as one space."""

    def read(home, tariff, on, *options):
        pages = PdfReader(report(home, tariff, on, "pdf", *options)).pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())

    return read


@pytest.fixture
def billing(report):
    return lambda home, tariff, on: json.loads(report(home, tariff, on, "json").read_bytes())
