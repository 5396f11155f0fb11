"""Airflow's DAGs for the workspace in HEATPRICE_HOME."""

from heatprice_airflow import all_dags

globals().update(all_dags())
