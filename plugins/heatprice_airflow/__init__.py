"""The parts of heatprice that import Airflow. They decide nothing themselves.

Airflow imports this package while it starts up, so nothing of Airflow's is imported here.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airflow.sdk import DAG


def all_dags() -> "dict[str, DAG]":
    """Returns every DAG by its id, for a DAG file's `globals().update(all_dags())`."""
    from heatprice_airflow.ingestion import ingestion_dags
    from heatprice_airflow.prices import price_dags

    return {dag.dag_id: dag for dag in (*ingestion_dags(), *price_dags())}
