"""The commands init, update and sql."""
