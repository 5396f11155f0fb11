"""The analysts' views, in memory for `heatprice sql` and as tables in `heatprice.duckdb`."""
