"""Letters for all customers of a file, and their print files."""
