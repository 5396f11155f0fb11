"""The commands run, status and explain."""
