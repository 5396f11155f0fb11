"""Runs the rules as two Great Expectations suites. Importing this takes seconds."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from indexfeed.validation.facts import Fact
from indexfeed.validation.rules import RULES, Severity

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


def unexpected_rows(facts: Sequence[Fact]) -> dict[str, list[int]]:
    """For each rule's name, the positions in `facts` that break it."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("indexfeed").add_dataframe_asset("observations")
    definition = asset.add_batch_definition_whole_dataframe("batch with history")
    batch = definition.get_batch({"dataframe": _frame(facts)})
    found = {}
    for severity in Severity:
        results: Any = batch.validate(_suite(severity), result_format=_RESULT_FORMAT).results
        for result in results:
            rule = result.expectation_config.meta["rule"]
            positions = result.result.get("unexpected_index_list", [])
            if not result.success and not positions:  # a check that crashed must not pass
                raise RuntimeError(f"the rule {rule!r} did not run: {result.exception_info}")
            found[rule] = positions
    return found


def _suite(severity: Severity) -> gx.ExpectationSuite:
    return gx.ExpectationSuite(
        name="impossible" if severity is Severity.ERROR else "unusual",
        expectations=[
            getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"rule": rule.name})
            for rule in RULES
            if rule.severity is severity
        ],
    )


def _frame(facts: Sequence[Fact]) -> pd.DataFrame:
    names = [field.name for field in fields(Fact) if field.name not in ("period", "previous")]
    columns = {name: [getattr(fact, name) for fact in facts] for name in names}
    columns["label"] = [str(fact.period) for fact in facts]
    columns["base"] = [fact.base_year or 0 for fact in facts]
    return pd.DataFrame(columns, dtype=object)  # objects, or pandas would make floats
