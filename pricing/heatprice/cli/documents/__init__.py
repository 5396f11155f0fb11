"""The commands report, check and new."""
