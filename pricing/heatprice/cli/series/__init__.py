"""The commands series and doctor."""
