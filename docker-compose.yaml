# heatprice on Airflow, with Postgres, Redis and Celery workers.
# See docs/guides/run-under-airflow.md.
#
#   python3 scripts/compose_secrets.py
#   docker compose up --build --detach

x-environment: &environment
  HEATPRICE_HOME: /workspace
  # These three let any user id run the parts, though the image does not know it.
  AIRFLOW_HOME: /tmp/airflow
  HOME: /tmp
  USER: heatprice
  AIRFLOW__CORE__DAGS_FOLDER: /opt/heatprice/dags
  # Your own DAGs go into the workspace's .airflow/dags.
  AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST: >-
    [{"name": "dags-folder", "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle", "kwargs": {}},
    {"name": "own", "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
    "kwargs": {"path": "/workspace/.airflow/dags", "refresh_interval": 30}}]
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__LOAD_EXAMPLES: "false"
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
  AIRFLOW__CORE__DEFAULT_TIMEZONE: Europe/Berlin
  AIRFLOW__CORE__DAG_IGNORE_FILE_SYNTAX: regexp
  AIRFLOW__CORE__PARALLELISM: "32"
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: ${USERS:-admin:admin}
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /workspace/.airflow/passwords.json
  AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run scripts/compose_secrets.py}
  AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run scripts/compose_secrets.py}
  AIRFLOW__API__SECRET_KEY: ${API_SECRET_KEY:?run scripts/compose_secrets.py}
  AIRFLOW__API__BASE_URL: ${BASE_URL:-http://127.0.0.1:8080}
  AIRFLOW__API__ENABLE_SWAGGER_UI: "false"
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?run scripts/compose_secrets.py}@postgres:5432/airflow
  AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?run scripts/compose_secrets.py}@postgres:5432/airflow
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run scripts/compose_secrets.py}@redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
  AIRFLOW__CELERY__EXTRA_CELERY_CONFIG: '{"imports": ["heatprice_airflow.plugin", "heatprice_airflow.preloaded"]}'
  AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES: "1"
  AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT: "180"
  AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "120"
  AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT: "600"
  # On the shared volume, so that a task's log outlives its worker.
  AIRFLOW__LOGGING__BASE_LOG_FOLDER: /workspace/.airflow/logs
  # Only the host's loopback reaches the port, so a reverse proxy's headers can be trusted.
  FORWARDED_ALLOW_IPS: "*"
  # These may also come from the shell, so that no file need hold them.
  HEATPRICE_GENESIS_TOKEN: ${HEATPRICE_GENESIS_TOKEN:-}
  HEATPRICE_GENESIS_USERNAME: ${HEATPRICE_GENESIS_USERNAME:-}
  HEATPRICE_GENESIS_PASSWORD: ${HEATPRICE_GENESIS_PASSWORD:-}
  HEATPRICE_EEX_FILE_URL: ${HEATPRICE_EEX_FILE_URL:-}
  HEATPRICE_EEX_USERNAME: ${HEATPRICE_EEX_USERNAME:-}
  HEATPRICE_EEX_PASSWORD: ${HEATPRICE_EEX_PASSWORD:-}
  HTTP_PROXY: ${HTTP_PROXY:-}
  HTTPS_PROXY: ${HTTPS_PROXY:-}
  # Both spellings, since Docker may set either.
  NO_PROXY: api-server,localhost,127.0.0.1,${NO_PROXY:-}
  no_proxy: api-server,localhost,127.0.0.1,${NO_PROXY:-}
  REQUESTS_CA_BUNDLE: ${CA_BUNDLE:-/etc/ssl/certs/ca-certificates.crt}
  SSL_CERT_FILE: ${CA_BUNDLE:-/etc/ssl/certs/ca-certificates.crt}

x-airflow: &airflow
  build:
    context: .
    args:
      HTTP_PROXY: ${HTTP_PROXY:-}
      HTTPS_PROXY: ${HTTPS_PROXY:-}
      NO_PROXY: ${NO_PROXY:-}
  entrypoint: [bash, /opt/heatprice/container-entry.sh]
  user: ${RUN_AS:-50000}
  env_file: .env  # for the sources' logins and addresses, HEATPRICE_*
  environment: *environment
  init: true
  logging:
    driver: local  # rotates
  restart: unless-stopped
  volumes:
    - ${WORKSPACE:-workspace}:/workspace
  depends_on:
    init:
      condition: service_completed_successfully
    api-server:
      condition: service_healthy

x-checks: &checks
  interval: 30s
  timeout: 25s
  retries: 5
  start_period: 90s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_DB: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run scripts/compose_secrets.py}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]

  redis:
    image: redis:7.2
    restart: unless-stopped
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run scripts/compose_secrets.py}
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

  init:
    <<: *airflow
    command: [bash, /opt/heatprice/container-init.sh]
    restart: "no"
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run scripts/compose_secrets.py}
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_healthy

  api-server:
    <<: *airflow
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080", --proxy-headers]
    ports:
      - 127.0.0.1:${PORT:-8080}:8080
    depends_on:
      init:
        condition: service_completed_successfully
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8080/api/v2/monitor/health")

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  triggerer:
    <<: *airflow
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob, --local]

  worker:
    <<: *airflow
    # The process id goes to memory, or a killed worker's file would keep it from starting again.
    command: [airflow, celery, worker, --skip-serve-logs, --pid, /run/worker/worker.pid]
    tmpfs:
      - /run/worker:mode=1777
    stop_grace_period: 2m
    deploy:
      replicas: 2
    healthcheck:
      <<: *checks
      test:
        - CMD-SHELL
        - >-
          celery --app airflow.providers.celery.executors.celery_executor.app
          inspect ping --timeout 10 --destination "celery@$$(hostname)"

volumes:
  workspace:
  database:
