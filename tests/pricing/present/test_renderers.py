"""One answer, rendered for a terminal, the page, Airflow's question and a program."""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.core.blocks import (
    Bullets,
    Card,
    Gap,
    Heading,
    Paragraph,
    Preformatted,
    Span,
    TableBlock,
)
from heatprice.present.html import to_html
from heatprice.present.json import print_json
from heatprice.present.markdown import to_markdown
from heatprice.present.terminal import to_text

PRICES = TableBlock.of(
    ["Price", "Note", "Net"],
    [[Span("AP", link="runs/1/prices/AP"), None, Decimal("12.776")], ["GP", None, "5.10"]],
    right=["Net"],
)


def test_plain_text_parts_headings_indents_cards_and_leaves_out_empty_columns():
    answer = [Heading("One"), PRICES, Gap(), Heading("Two"), Card("Wait:", [Bullets(["gas"])])]
    assert to_text(answer).splitlines() == [
        *("One", "Price     Net", "─────────────", "AP     12.776", "GP       5.10"),
        *("", "Two", "Wait:", "  - gas"),
    ]


def test_a_narrow_terminal_wraps_sentences_but_no_preformatted_line():
    answer = [Paragraph("one two three", "detail"), Preformatted(["one two three"])]
    assert to_text(answer, 10).splitlines() == ["  one two", "    three", "one two three"]


def test_a_percentage_is_not_parted_from_its_sign():
    assert to_text([Paragraph("up by 0.8 %")], 10).splitlines() == ["up by", "  0.8 %"]


def test_markdown_aligns_figures_and_links_below_the_page():
    assert to_markdown([PRICES], "/heatprice").splitlines() == [
        "| Price | Note | Net |",
        "| :-- | :-- | --: |",
        r"| [AP](/heatprice/runs/1/prices/AP) |  | 12\.776 |",
        r"| GP |  | 5\.10 |",
    ]


def test_users_text_stays_text_in_every_format():
    text = "<i>[a](b)|\x1b"
    answer = [
        Card(Span(text, "bad", link='"'), [Paragraph(text), Preformatted([text])]),
        TableBlock.of([text, "b"], [[text, text]]),
    ]
    html = to_html(answer, "/heatprice", "")
    assert "<i>" not in html
    assert html.count("&lt;i&gt;") == 6
    assert 'href="/heatprice/&#34;"' in html
    assert "\x1b" not in to_text(answer)
    assert to_markdown([Paragraph("<i>[a](b)|\n# c")], "") == r"\<i\>\[a\]\(b\)\| \# c"


def test_json_names_the_fields_of_records_and_keeps_decimals_exact(capsys):
    class Price(NamedTuple):
        net: Decimal

    @dataclass
    class Sheet:
        on: date
        prices: tuple[Price, ...]

    print_json(Sheet(date(2023, 4, 1), (Price(Decimal("1.2E+2")), Price(Decimal("0.50")))))
    assert json.loads(capsys.readouterr().out) == {
        "on": "2023-04-01",
        "prices": [{"net": "120"}, {"net": "0.50"}],
    }
