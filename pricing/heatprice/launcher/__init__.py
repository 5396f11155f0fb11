"""Starts Airflow as child processes. Nothing here imports it."""
