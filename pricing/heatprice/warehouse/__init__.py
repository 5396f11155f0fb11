"""The analysts' views in DuckDB: one way to build them, for publishing and for `heatprice sql`."""
