"""The command cost."""
