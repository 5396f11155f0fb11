"""Questions about prices that store nothing: audits, forecasts, the market, a series' gaps."""
