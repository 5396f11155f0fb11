"""Runs the rules as one Great Expectations suite. Importing this takes seconds."""

from collections.abc import Sequence
from functools import cache
from threading import Lock
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.compatibility.pydantic import PrivateAttr
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from indexfeed.validation.facts import Fact
from indexfeed.validation.rules import RULES, Rule

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_ONE_AT_A_TIME = Lock()
"""The library's context holds the batch that is being validated."""


def unexpected_rows(facts: Sequence[Fact]) -> dict[str, list[int]]:
    """For each rule's name, the positions in `facts` that break it."""
    found: dict[str, list[int]] = {rule.name: [] for rule in RULES}
    columns = _columns(facts)
    # Each expectation costs some milliseconds, even where it has no figure to judge.
    rules = [rule for rule in RULES if rule.applies_to(columns)]
    needed = {name: columns[name] for rule in rules for name in rule.columns}
    frame = pd.DataFrame(needed, dtype=object)  # objects, or pandas would make floats
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch({"dataframe": frame})
        suite = gx.ExpectationSuite("observations", expectations=list(map(_expectation, rules)))
        results = batch.validate(suite, result_format=_RESULT_FORMAT).results
    for result in results:
        name = result.expectation_config.meta["rule"]
        found[name] = result.result.get("unexpected_index_list", [])
        if not result.success and not found[name]:  # a check that crashed must not pass
            raise RuntimeError(f"the rule {name!r} did not run: {result.exception_info}")
    return found


@cache
def _batch_definition() -> Any:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("indexfeed").add_dataframe_asset("observations")
    return asset.add_batch_definition_whole_dataframe("batch with history")


def _expectation(rule: Rule) -> Any:
    return _configured_once(rule.expectation)(**rule.arguments, meta={"rule": rule.name})


@cache
def _configured_once(name: str) -> Any:
    """The library's expectation, which would otherwise rebuild its configuration at each of some
    150 reads in one validation. A name of its own leaves the library's class as it is.
    """
    base = getattr(gx.expectations, name)

    def configuration(self: Any) -> Any:
        self._kept = self._kept or base.configuration.fget(self)
        return self._kept

    members = {"configuration": property(configuration), "_kept": PrivateAttr(None)}
    return type(base)(f"{name}InIndexfeed", (base,), {"__module__": __name__, **members})


def _columns(facts: Sequence[Fact]) -> dict[str, list[object]]:
    columns = {name: [getattr(fact, name) for fact in facts] for name in vars(facts[0])}
    columns["label"] = [str(fact.period) for fact in facts]
    columns["base"] = [fact.base_year or 0 for fact in facts]
    return columns
