"""Verifies, backs up, restores and repairs a workspace."""
