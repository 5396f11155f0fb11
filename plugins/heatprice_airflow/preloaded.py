"""What every task imports. A process that forks tasks imports it once."""

import pandas  # noqa: F401 (Arrow imports it to write a run)

from heatprice.jobs import update  # noqa: F401
from heatprice.jobs.scheduling import answers, tasks  # noqa: F401
from heatprice_airflow import ingestion, prices, questions  # noqa: F401
