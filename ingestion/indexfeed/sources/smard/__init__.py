"""SMARD: day-ahead prices, for the baseload price of each quarter."""
