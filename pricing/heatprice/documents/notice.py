"""Whether customers are owed a letter: for a changed clause, or by the tariff's `[notice]` rule."""

from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.clause_changes import clause_change
from heatprice.costs.yearly import lacking_attributes, nets_of
from heatprice.documents import german
from heatprice.documents.context import DocumentContext


class Duty(NamedTuple):
    owed: bool | None
    """None where the store cannot tell."""
    reason: str
    german: str = ""
    """What the calculation says. An open question is for staff, so it says nothing of that."""


NEW_CLAUSE = Duty(
    True,
    "the price clause changes",
    "Die Preisänderungsklausel ändert sich; die Kunden erhalten ein Anschreiben.",
)


def letter_duty(context: DocumentContext) -> Duty:
    context = context.for_customers
    before = context.before
    if context.is_vat_change:
        return Duty(False, "only the VAT changes", "Es ändert sich nur die Umsatzsteuer.")
    if corrects_a_letter(context):
        return Duty(
            True,
            "it corrects the prices of an earlier letter",
            "Die Preise eines früheren Anschreibens werden berichtigt; die Kunden erhalten ein"
            " neues.",
        )
    if context.clause_change:
        return NEW_CLAUSE
    if before is None:
        return Duty(
            None,
            "the previous prices are not stored, or neither approved nor on a sheet",
        )
    if nets_of(before) == nets_of(context.run) and not _contract_prices_move(context):
        return Duty(
            False, "no net price changes", "Kein Nettopreis ändert sich; ein Anschreiben entfällt."
        )
    return threshold_duty(context)


def corrects_a_letter(context: DocumentContext) -> bool:
    old = context.replaces
    return old is not None and old.letter_owed is not False and context.corrects_prices


def corrects_the_clause(context: DocumentContext) -> bool:
    """Tells whether the issue that is replaced had another clause."""
    old = context.replaced_run
    return bool(context.clause_change and old and clause_change(old.version, context.run.version))


def threshold_duty(context: DocumentContext) -> Duty:
    """Decides by the tariff's threshold whether prices that change call for a letter."""
    if (rule := context.clauses.notice) is None:
        return Duty(
            True,
            "prices change, and the tariff sets no threshold",
            "Der Tarif sieht keine Schwelle vor, unter der ein Anschreiben entfällt.",
        )
    old, new = context.house_costs
    if old is None or new is None or not old.net or new.left_out:
        return Duty(
            None,
            f"the house in [notice] has no complete yearly cost{_lacking_defaults(context)}",
        )
    relative = Fraction(new.net - old.net) / abs(Fraction(old.net))  # net: a VAT change is no cause
    owed = abs(relative) * 100 >= Fraction(rule.letter_from_percent)
    reached = "erreicht" if owed else "nicht erreicht"
    consequence = "die Kunden erhalten ein Anschreiben" if owed else "ein Anschreiben entfällt"
    return Duty(
        owed,
        f"the yearly net cost of {rule.kw} kW and {rule.kwh} kWh goes from {old.net} to"
        f" {new.net} EUR, a change of {'at least' if owed else 'less than'}"
        f" {rule.letter_from_percent} %",
        f"Die Jahreskosten für {german.number(rule.kw)}\xa0kW und {german.number(rule.kwh)}\xa0kWh"
        f" ändern sich von {german.euros(old.net)} auf {german.euros(new.net)} netto"
        f" ({german.percent(relative, 2, sign=True)}). Die Schwelle des Tarifs von"
        f" {german.number(rule.letter_from_percent)}\xa0% ist {reached}; {consequence}.",
    )


def _lacking_defaults(context: DocumentContext) -> str:
    clauses = context.clauses
    names = (name for price in clauses.price for name in lacking_attributes(clauses, price))
    keys = " and ".join(f"attribute.{name}.default" for name in dict.fromkeys(names))
    return keys and f"; set {keys} in the tariff"


def _contract_prices_move(context: DocumentContext) -> bool:
    run = context.run
    return any(
        clause.per_contract and clause.formula and run.version.adjustment(name, run.on) == run.on
        for name, clause in context.clauses.price.items()
    )
