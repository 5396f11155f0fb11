# Needs Python 3.11 or newer, and make. Everything is installed below this folder.

PYTHON ?= python3
PORT ?= 8080
AIRFLOW ?= 3.4
OTHER_VENV ?= .venv-airflow
TESTS ?= tests/airflow/test_dags.py tests/airflow/test_scheduler.py
UV := .uv/bin/uv
BIN := .venv/bin
# --inexact: a lighter target never removes what a fuller one installed.
SYNC := $(UV) sync --quiet --frozen --inexact --compile-bytecode --python .uv/bin/python

export UV_PROJECT_ENVIRONMENT := .venv

.PHONY: run airflow setup test test-slow test-airflow lint docs bench
.DEFAULT_GOAL := run

run: $(UV)  ## Price the example workspace in data/
	@echo "Installing into .venv ..." >&2
	@$(SYNC) --no-dev
	$(BIN)/heatprice update --home data

airflow: $(UV)  ## Start Airflow on $HEATPRICE_HOME, else on the example; PORT=8080
	@echo "Installing into .venv ..." >&2
	@$(SYNC) --no-dev --extra airflow
	$(BIN)/heatprice airflow --port $(PORT)

setup: $(UV)  ## Install everything, Airflow included
	$(SYNC) --all-extras

test: setup  ## Run the tests, apart from the slow ones
	$(BIN)/pytest -n auto -m "not slow"

test-slow: setup  ## Run the tests that start Airflow or install the package
	$(BIN)/pytest -m slow

test-airflow: $(UV)  ## Test on another Airflow than the lock's, in an environment of its own; AIRFLOW=3.4
	$(UV) venv --quiet --allow-existing --python $(dir $(UV))python $(OTHER_VENV)
	$(UV) pip install --quiet --python $(OTHER_VENV) --group dev --editable ".[airflow]" \
		"apache-airflow==$(AIRFLOW).*"
	$(OTHER_VENV)/bin/pytest $(TESTS)

lint: setup  ## Run ruff on all code; strict mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: setup  ## Write docs/reference/ from the code
	$(BIN)/python scripts/write_reference.py

bench: setup  ## Measure speed and memory against the baselines of docs/developers/measurements.md
	$(BIN)/python benchmarks/run.py

# uv installs exactly what uv.lock lists. Debian's Python cannot make an environment with pip
# unless python3-venv is installed, so a system pip will do as well.
$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "heatprice needs Python 3.11 or newer: make PYTHON=python3.11")'
	@echo "Installing uv into .uv ..." >&2
	@if $(PYTHON) -m venv .uv >/dev/null 2>&1; then \
		.uv/bin/python -m pip install --quiet --disable-pip-version-check "uv>=0.13,<0.14"; \
	else \
		$(PYTHON) -m venv --clear --without-pip .uv && \
		$(PYTHON) -m pip --python .uv/bin/python install --quiet "uv>=0.13,<0.14" || \
		{ echo "This Python has neither venv nor pip. Install python3-venv." >&2; exit 1; }; \
	fi
