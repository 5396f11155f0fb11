"""`Workspace.cost_contracts`: a portfolio from a file or a DataFrame, into DataFrames."""

import os
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from heatprice.api.arguments import PathName
from heatprice.api.results import PortfolioCost
from heatprice.calculation.english import counted
from heatprice.core.progress import Progress
from heatprice.costs.portfolio.job import Inputs, Outputs, cost_portfolio
from heatprice.costs.price_book import PriceChoice
from indexfeed.core.errors import InputError
from indexfeed.tables.bulk.table import GivenTable, TableSource
from indexfeed.tables.writing import TableInMemory

_NAMED_FAULTS = 5


def table_source(given: PathName | pd.DataFrame, name: str) -> TableSource:
    """Returns a path, or a DataFrame as Parquet. A named index counts as a column."""
    if isinstance(given, str | os.PathLike):
        return Path(given).expanduser()
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{name}: give a file or a pandas DataFrame, not {type(given).__name__}.")
    try:
        parquet = pa.BufferOutputStream()
        pq.write_table(pa.Table.from_pandas(given, preserve_index=True), parquet)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{name}: each column needs one name and one type, such as from astype(str)"
            f" ({'; '.join(map(str, error.args))})."
        ) from None
    return GivenTable(name, parquet.getvalue().to_pybytes())


def portfolio_cost(
    choice: PriceChoice, inputs: Inputs, on: date | None, progress: Progress, *, check: bool
) -> PortfolioCost:
    out, totals, rejects = TableInMemory(), TableInMemory(), TableInMemory()
    outputs = Outputs(out, totals=None if on else totals, rejects=None if check else rejects)
    outcome = cost_portfolio(choice, inputs, outputs, on, progress)
    if not outcome.written:
        advice = "check=False costs the other contracts, and lists all in `rejects`."
        head = f"{counted(outcome.bad_rows, 'bad row')}. " + (advice if check else "None is left.")
        raise InputError("\n".join([head, *map(str, outcome.faults[:_NAMED_FAULTS])]))
    notes = out.notes
    if outcome.left_out:
        left_out = counted(outcome.left_out, "contract")
        notes = [f"The sums leave out {left_out}. See `rejects`.", *notes]
    return PortfolioCost(
        notes=tuple(notes),
        contracts=_frame(out),
        totals=_frame(totals),
        rejects=_frame(rejects),
        kind=outcome.certainty.word,
        **{**outcome.amounts, **outcome.figures, **outcome.sums},  # type: ignore[arg-type]
    )


def _frame(table: TableInMemory) -> pd.DataFrame:
    if not table.pieces:
        return pd.DataFrame()
    whole = pa.concat_tables(table.pieces)
    schema = pa.schema((field.name, _for_pandas(field.type)) for field in whole.schema)
    frame: pd.DataFrame = whole.cast(schema).to_pandas()
    return frame


def _for_pandas(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_decimal(kind):
        return pa.decimal128(kind.precision, kind.scale)
    return kind
