"""What customers pay: a year at one date's prices, or contracts over real periods."""
