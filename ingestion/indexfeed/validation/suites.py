"""Has Great Expectations judge a table. The first call takes seconds, to import it."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from threading import Lock
from typing import Any, NamedTuple

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_ONE_AT_A_TIME = Lock()
"""The library's context holds the batch that is being validated."""


class CheckResult(NamedTuple):
    success: bool
    unexpected: Sequence[int] = ()
    """The rows that break it, where it judges row by row."""
    observed: object = None
    """Otherwise, what it found."""
    error: str | None = None
    """Why it could not be evaluated."""


def judge(
    columns: Mapping[str, Sequence[object]], expectation: str, arguments: Mapping[str, Any]
) -> CheckResult:
    """Runs the named expectation on a table. A column holds objects, unless it has floats."""
    # The library logs some 200 lines as it is imported, and a result says all that matters.
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        import great_expectations as gx
        import pandas as pd
        from great_expectations.exceptions.exceptions import GreatExpectationsError

        try:
            check = getattr(gx.expectations, expectation)(**arguments)
        except (ValueError, GreatExpectationsError) as error:
            return CheckResult(False, error=str(error))
        frame = pd.DataFrame(columns, dtype=object)  # or pandas would make floats of integers
        floats = {name: float for name, cells in columns.items() if isinstance(cells[0], float)}
        batch = _batch_definition().get_batch({"dataframe": frame.astype(floats)})
        suite = gx.ExpectationSuite("observations", expectations=[check])
        [result] = batch.validate(suite, result_format=_RESULT_FORMAT).results
    return CheckResult(
        bool(result.success),
        result.result.get("unexpected_index_list", ()),
        result.result.get("observed_value"),
        _error_in(result.exception_info),
    )


def _error_in(info: Mapping[str, Any]) -> str | None:
    """Returns the error that is given for the whole expectation, or for one of its metrics."""
    parts = [info] if "raised_exception" in info else info.values()
    return next((str(e["exception_message"]) for e in parts if e["raised_exception"]), None)


@cache
def _batch_definition() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("indexfeed").add_dataframe_asset("observations")
    return asset.add_batch_definition_whole_dataframe("batch with history")
