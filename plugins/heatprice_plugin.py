"""Registers the plugin from this folder, unless the installed package's entry point does."""

from importlib.metadata import entry_points

if not entry_points(group="airflow.plugins", name="heatprice"):
    from heatprice_airflow.plugin import HeatpricePlugin  # noqa: F401
