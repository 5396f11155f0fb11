"""Airflow makes its home folder when it is imported, so it gets a temporary one first."""

import atexit
import os
import shutil
import tempfile

_HOME = tempfile.mkdtemp(prefix="heatprice-airflow-")
atexit.register(shutil.rmtree, _HOME, ignore_errors=True)
os.environ |= {"AIRFLOW_HOME": _HOME, "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
