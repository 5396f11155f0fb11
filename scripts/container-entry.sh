#!/usr/bin/env bash
# Every container starts here. Airflow serves its tasks below the path of BASE_URL too.
set -euo pipefail

path=$(sed -E 's|^[^/]*//[^/]*||; s|/+$||' <<<"$AIRFLOW__API__BASE_URL")
export AIRFLOW__CORE__EXECUTION_API_SERVER_URL="http://api-server:8080$path/execution/"

# The API server alone checks logins: those of USERS, and those that --add-login has added.
if [ "${2:-}" = api-server ]; then
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS=$(python - <<'PYTHON'
import os, pathlib
from heatprice.launcher.logins import Logins

print(Logins(pathlib.Path(os.environ["HEATPRICE_HOME"], ".airflow")).users(os.environ))
PYTHON
  )
fi

exec "$@"
