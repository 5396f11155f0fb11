"""The commands run, status, lacking and explain."""
