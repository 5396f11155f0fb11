#!/usr/bin/env bash
# Every container starts here. Airflow serves its tasks below the path of BASE_URL too.
set -euo pipefail

path=$(sed -E 's|^[^/]*//[^/]*||; s|/+$||' <<<"$AIRFLOW__API__BASE_URL")
export AIRFLOW__CORE__EXECUTION_API_SERVER_URL="http://api-server:8080$path/execution/"
exec "$@"
