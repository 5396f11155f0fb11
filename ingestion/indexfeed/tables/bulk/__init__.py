"""Tables with millions of rows, read piece by piece into arrays by the rules of every table."""
