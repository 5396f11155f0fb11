"""Clients that fetch files, and readers that turn files into candidate observations."""
