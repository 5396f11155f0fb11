"""Prices before all their values are published. They are never stored."""
