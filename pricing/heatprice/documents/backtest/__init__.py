"""A backtest as a paper for the board or the cartel office."""
