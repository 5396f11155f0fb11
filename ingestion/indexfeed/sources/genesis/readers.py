"""The readers of Destatis' layouts, and the messages for its files that hold no values."""

from collections.abc import Mapping
from typing import Any

from indexfeed.core.errors import quoted
from indexfeed.sources.genesis import flat_files, long_series, open_data, reports, web_tables
from indexfeed.sources.reading import Readers, ReadRequest


def _refuse_reply(body: Mapping[str, Any], request: ReadRequest) -> None:
    status, described = body.get("Status", body), body.get("Object")
    if not isinstance(status, dict) or not {"Code", "Content"} <= status.keys():
        return
    if isinstance(described, dict) and "Code" in described:
        name = quoted(f"{described['Code']} {described.get('Content', '')}", 100)
        raise request.fault(f"is GENESIS' description of {name}, without its values.")
    said = quoted(f"status {status['Code']}: {status['Content']}", 300)
    raise request.fault(f"is a message of GENESIS, not a table: {said}.")


def readers() -> Readers:
    return Readers(
        bundles={flat_files.BUNDLE: flat_files.read_parts},
        raw=[flat_files.read_untouched],
        json=[_refuse_reply],
        sheets=[
            flat_files.read,
            reports.read_report,
            open_data.read,
            long_series.read,
            web_tables.read,
        ],
        last=[web_tables.refuse_table],
    )
