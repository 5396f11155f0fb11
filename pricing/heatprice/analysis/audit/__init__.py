"""Checks a published sheet against its own formulas and figures. Needs no store."""
