"""Renders blocks as HTML in the page's look. Users' text stays text."""

import re
from collections.abc import Iterable
from functools import partial

from markupsafe import Markup, escape

from heatprice.core.blocks import Block, Span, Text, spans_of
from heatprice.core.templating import templates_of

_COMMAND_OR_DATE = re.compile(r"(`[^`]+`|(?<!\S)\d{4}-[-.\dQ]+[,;]?(?!\S))")
_STYLES = {
    "plain": Markup("{text}"),
    "strong": Markup("<b>{text}</b>"),
    "soft": Markup('<span class="soft">{text}</span>'),
    "code": Markup("<code>{text}</code>"),
}
_BADGE = Markup('<span class="badge {tone}">{text}</span>')


def to_html(answer: Iterable[Block], root: str, airflow: str) -> Markup:
    """Returns an answer's HTML, whose links lead below the addresses of the page and of Airflow."""
    template = templates_of("heatprice.present").get_template("blocks.html")
    values = {"answer": answer, "inline": partial(inline, root=root, airflow=airflow)}
    return escape(template.make_module(values))  # a rendered module is markup already


def inline(text: Text, root: str, airflow: str) -> Markup:
    return Markup().join(_span(span, root, airflow) for span in spans_of(text))


def prose(text: str) -> Markup:
    """Returns a sentence with its `commands` as code and its dates unbroken."""
    tags = (Markup('<span class="nowrap">{}</span>'), Markup("<code>{}</code>"))
    return Markup().join(
        tags[part[0] == "`"].format(part.strip("`")) if number % 2 else escape(part)
        for number, part in enumerate(_COMMAND_OR_DATE.split(text))
    )


def _span(span: Span, root: str, airflow: str) -> Markup:
    html = _STYLES.get(span.style, _BADGE).format(text=prose(span.text), tone=span.style)
    if span.in_airflow:
        return Markup('<a data-airflow href="{}/{}">{}</a>').format(airflow, span.link, html)
    return Markup('<a href="{}/{}">{}</a>').format(root, span.link, html) if span.link else html
