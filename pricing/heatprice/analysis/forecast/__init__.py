"""Prices before all their values are published, and draft clauses on past values. Never stored."""
