"""English for what a choice of prices adds to a cost: effects, and a forecast's label and range."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from heatprice.costs.price_book import PriceChoice
from heatprice.costs.timeline import Certainty

NOT_AN_INVOICE = "A cost calculation, not an invoice."
VAT_BY_LAST_DAY = "All of a contract's days have the VAT rate of its last."


def choice_sentences(
    choice: PriceChoice, certainty: Certainty, figures: Mapping[str, Decimal | None] | None
) -> Iterator[str]:
    """Yields the sentences on a choice's effect and range. `figures` are None beside a table."""
    if choice.against:
        sides = f"{choice.prices.label} prices against the {choice.against.label} prices"
        if figures is None:
            yield f"The effects are those of the {sides}."
        else:
            net, gross = signed(figures["effect_net"]), signed(figures["effect_gross"])
            yield f"The {sides}: {net} EUR net, {gross} gross."
        if certainty and choice.against.estimates != choice.prices.estimates:
            yield "Where the stored runs end, the forecast is set against their last prices."
    elif not (choice.is_plain or choice.estimates):
        yield f"At the {choice.prices.name} prices."
    if choice.estimates and not certainty:
        yield "Nothing is forecast: the prices of all these days are known."
    if certainty:
        label = f"A {certainty.word}, not a price."
        yield label if figures is None else f"{label} {_range_sentence(figures)}"


def _range_sentence(figures: Mapping[str, Decimal | None]) -> str:
    ranges = [
        f"{ends} EUR net{of}"
        for name, of in (("net", ""), ("effect_net", " for the effect"))
        if (ends := range_text(figures, name))
    ]
    if not ranges:
        return "It has no range."
    return f"With all prices at the ends of their ranges: {'; '.join(ranges)}."


def range_text(figures: Mapping[str, Decimal | None], name: str) -> str:
    """Returns the range of `net` or `effect_net` as text, or nothing where it has none."""
    ends = [figures.get(f"{name}_{end}") for end in ("low", "high")]
    return "" if None in ends else " to ".join(amount_words(name, end) for end in ends)


def amount_words(name: str, amount: Decimal | None) -> str:
    """Returns the amount of the figure `name` as text, with a sign if it is an effect."""
    return signed(amount) if amount is None or name.startswith("effect") else f"{amount:,}"


def signed(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:{'+' if amount else ''},}"
