"""Shared by the tests: workspaces, the command line, and servers on loopback."""
