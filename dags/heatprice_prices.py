"""One Airflow DAG for each tariff, one that publishes, and one in which approvals wait."""

from heatprice_airflow.prices import price_dags

globals().update(price_dags())
