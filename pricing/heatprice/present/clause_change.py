"""Words a changed clause for whoever approves its first prices."""

from collections.abc import Iterator

from heatprice.calculation.clause_changes import FormulaChange, IndexChange
from heatprice.calculation.english import conversion_text
from heatprice.core.blocks import Block, Bullets, Heading, Paragraph
from heatprice.ledger.review import Review


def clause_change_blocks(review: Review) -> Iterator[Block]:
    if change := review.schedule.clause_change(review.scheduled):
        lines = [*map(_formula_line, change.formulas), *map(_index_line, change.indices)]
        yield from (Heading(f"The clause changes on {change.on}"), Bullets(lines))
        yield Paragraph("Customers are owed a letter, even if no price moves.", "small")


def _formula_line(change: FormulaChange) -> str:
    if change.conversion:
        return conversion_text(change.conversion)
    return f"{change.price} changes its {', '.join(change.terms)}."


def _index_line(change: IndexChange) -> str:
    old, new = change.old, change.new
    if not (old and new):
        return f"{change.name} is {'dropped' if old else 'new'}."
    sentences = [conversion_text(change.conversion)] if change.conversion else []
    if "series" in change.by_hand:
        sentences.append(f"{change.name} goes by {new.series}, in place of {old.series}.")
    if keys := [key for key in change.by_hand if key != "series"]:
        sentences.append(f"{change.name} changes its {', '.join(keys)}.")
    return " ".join(sentences)
