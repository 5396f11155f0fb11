"""Writes what others read: issued documents, reports, letters and the database."""
