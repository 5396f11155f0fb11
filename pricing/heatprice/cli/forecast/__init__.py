"""The commands forecast and backtest."""
