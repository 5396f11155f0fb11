"""The commands approve, diff, discard and rebase."""
