FROM python:3.12-slim-bookworm AS build
ENV SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt
ENV UV_PROJECT_ENVIRONMENT=/opt/venv UV_COMPILE_BYTECODE=1 UV_PYTHON_DOWNLOADS=never
WORKDIR /source
# The dependencies first, in a layer that outlives changes to the code.
# ca.pem holds a company's own certificate authorities. As a pattern, it may be absent.
COPY pyproject.toml uv.lock ca.pe[m] ./
RUN if [ -f ca.pem ]; then { echo; cat ca.pem; } >> "$SSL_CERT_FILE"; fi
RUN pip install --no-cache-dir --cert "$SSL_CERT_FILE" "uv>=0.13,<0.14"
RUN uv sync --frozen --no-dev --extra cluster --no-install-project
COPY . .
# COPY keeps the modes of the checkout, which may be closed to others.
RUN chmod -R a+rX .
RUN uv sync --frozen --no-dev --extra cluster --no-editable

FROM python:3.12-slim-bookworm
RUN useradd --uid 50000 --create-home heatprice \
    && install --directory --owner heatprice --group heatprice /workspace
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /opt/venv /opt/venv
COPY --from=build /source/dags /opt/heatprice/dags
COPY --from=build /source/scripts/container-*.sh /opt/heatprice/
ENV PATH=/opt/venv/bin:$PATH HEATPRICE_HOME=/workspace
USER 50000
WORKDIR /workspace
CMD ["heatprice", "--help"]
