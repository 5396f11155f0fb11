"""Reads the manual, whose examples the tests run."""

from support.paths import ROOT


def manual_page(name, start="# ", end=None):
    """Returns `docs/NAME.md`, from the heading `start` up to the heading `end`."""
    text = "\n" + (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    return text[text.index(f"\n{start}") : text.index(f"\n{end}") if end else None]
