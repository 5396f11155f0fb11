"""The price books that `cost` can be asked for, by name."""

from collections.abc import Sequence

from heatprice.analysis.forecast.assumptions import read_assumptions
from heatprice.analysis.forecast.price_book import ForecastBook
from heatprice.core.progress import Progress, silently
from heatprice.costs.other_books import (
    FormulaBook,
    KeptBook,
    NewestBook,
    PrintedBook,
    ProvisionalBook,
)
from heatprice.costs.price_book import PriceBook, PriceChoice
from heatprice.ledger.state import State
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, did_you_mean, quoted

BOOKS: dict[str, type[PriceBook]] = {
    book.name: book
    for book in (PriceBook, NewestBook, FormulaBook, ForecastBook, ProvisionalBook, PrintedBook)
}


def choose_prices(
    state: State,
    prices: str = PriceBook.name,
    against: str | None = None,
    assume: Sequence[str] = (),
    *,
    tariff: str | None = None,
    progress: Progress = silently,
) -> PriceChoice:
    """Returns the books of these names. `assume` goes to the first forecast.

    Its series are those of `tariff`, else of any. Raises InputError.
    """
    names = [prices] if against is None else [prices, against]
    for name in names:
        if not isinstance(name, str) or name not in BOOKS:
            hint = did_you_mean(str(name), BOOKS) or f" Take one of: {', '.join(BOOKS)}."
            raise InputError(f"There are no prices called {quoted(str(name))}.{hint}")
    if prices == against and not (assume and prices == ForecastBook.name):
        pair = f"{option('prices', NewestBook.name)} with {option('against', PriceBook.name)}"
        raise InputError(
            f"The {prices} prices are set against themselves. Name two kinds, such as {pair}."
        )
    assumptions = {}
    if assume:
        if ForecastBook.name not in names:
            forecast = option("prices", ForecastBook.name)
            raise InputError(f"An assumption changes only a forecast. Add {forecast}.")
        user = "the tariff" if tariff else "the workspace"
        known = state.tariff(tariff).series if tariff else state.users
        assumptions = read_assumptions(assume, known, state.workspace.catalogue, user)
    books: list[PriceBook] = []
    for name in names:
        if name == ForecastBook.name:
            books.append(ForecastBook(state, assumptions, progress))
            assumptions = {}
        else:
            book = BOOKS[name](state)
            books.append(KeptBook(book) if ForecastBook.name in names else book)
    return PriceChoice(*books)
