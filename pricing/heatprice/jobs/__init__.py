"""All that writes to a workspace."""
