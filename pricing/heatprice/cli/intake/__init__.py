"""The commands import and fetch."""
