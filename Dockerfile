FROM python:3.12-slim-bookworm AS build
RUN pip install --no-cache-dir "uv>=0.13,<0.14"
ENV UV_PROJECT_ENVIRONMENT=/opt/venv UV_COMPILE_BYTECODE=1 UV_PYTHON_DOWNLOADS=never
WORKDIR /source
# The dependencies first, in a layer that outlives changes to the code.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --extra cluster --no-install-project
COPY . .
RUN uv sync --frozen --no-dev --extra cluster --no-editable

FROM python:3.12-slim-bookworm
RUN useradd --uid 50000 --create-home heatprice \
    && install --directory --owner heatprice --group heatprice /workspace
COPY --from=build /opt/venv /opt/venv
COPY dags /opt/heatprice/dags
COPY scripts/container-*.sh /opt/heatprice/
ENV PATH=/opt/venv/bin:$PATH HEATPRICE_HOME=/workspace
USER 50000
WORKDIR /workspace
CMD ["heatprice", "--help"]
