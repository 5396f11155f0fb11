"""Exact, explained district-heating prices from official indices.

The public interface is the command line, the views, the file formats and the DAGs, as listed in
`docs/architecture.md`. These modules are internal.
"""
