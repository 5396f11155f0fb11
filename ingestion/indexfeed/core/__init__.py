"""Exact numbers, periods, units, errors and safe file writing."""
