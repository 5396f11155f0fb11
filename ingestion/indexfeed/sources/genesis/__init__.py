"""Destatis: the GENESIS web service, and the files that its websites offer."""
