"""The plain table, in which any series can be imported."""
