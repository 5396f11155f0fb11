#!/usr/bin/env bash
# Prepares the workspace, the login and the database. docker-compose.yaml runs it at every start.
set -euo pipefail

if [ ! -w "$HEATPRICE_HOME" ]; then
  echo "error: user $(id -u) may not write to the workspace." \
    "Set RUN_AS=$(stat -c %u:%g "$HEATPRICE_HOME") in .env." >&2
  exit 1
fi

# A new disk has a lost+found, and some file systems keep hidden folders of their own.
if [ -z "$(ls --ignore=lost+found "$HEATPRICE_HOME")" ]; then
  heatprice init "$HEATPRICE_HOME"
fi

python - <<'PYTHON'
import os, pathlib
from heatprice.launcher.logins import ADMIN, read_private, write_private

path = pathlib.Path(os.environ["AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"])
path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
path.with_name("dags").mkdir(exist_ok=True)
write_private(path, read_private(path) | {ADMIN: os.environ["ADMIN_PASSWORD"]})
PYTHON

airflow db migrate
# Or the scheduler would begin with the timetables that an older release has stored.
airflow dags reserialize
