"""One Airflow DAG for each source, and one for the inbox."""

from heatprice_airflow.ingestion import ingestion_dags

globals().update(ingestion_dags())
