"""Archives, reads, validates and commits a file."""
