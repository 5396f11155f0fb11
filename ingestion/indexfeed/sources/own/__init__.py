"""The user's own series, each from the address that `series.toml` gives it."""

from indexfeed.sources.source import Source, SourceSettings, late

SOURCE = Source(
    name="own",
    title="series to which series.toml gives a fetch.url",
    supplies=lambda _, entry: entry.fetch is not None,
    settings=SourceSettings,
    cron="10 7,20 * * 1-5",
    downloads=late("own.client:plan"),
    variables=(),
    login_of=lambda entry: entry.fetch.login if entry.fetch else None,
)
