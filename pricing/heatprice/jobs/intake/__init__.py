"""Brings values into the store, and takes wrong ones back."""
