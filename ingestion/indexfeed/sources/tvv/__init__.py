"""TV-V: the pay tables of the utilities' collective agreement."""

from indexfeed.sources.source import Source, SourceSettings, late
from indexfeed.sources.tvv.bundling import BUNDLER

FAMILY = "tvv"
STEPS = range(1, 7)
SERIES = frozenset(
    f"{FAMILY}.{kind}_eg{group}_step{step}"
    for kind in ("hourly", "monthly")
    for group in range(1, 16)
    for step in STEPS
)


SOURCE = Source(
    name="tvv",
    title="TV-V pay tables from a third party; provisional until you confirm them",
    supplies=lambda series, _: series in SERIES,
    settings=SourceSettings,
    cron="0 5 1,8,15,22 * *",
    downloads=late("tvv.client:plan"),
    readers=late("tvv.files:readers"),
    bundler=BUNDLER,
)
