FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY kgres kgres
COPY crowd_ui crowd_ui
RUN python -m venv /opt/kgres \
    && /opt/kgres/bin/pip install --no-cache-dir -c constraints.txt ".[postgres,cluster]"

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 kgres && install -d -o kgres -g kgres /data /partitions
COPY --from=build /opt/kgres /opt/kgres
# Numba cannot keep its compiled code beside an installation that belongs to root.
ENV PATH=/opt/kgres/bin:$PATH NUMBA_CACHE_DIR=/home/kgres/numba
USER kgres
WORKDIR /data
EXPOSE 8000
# After an upgrade, a large project is resolved again before the server answers.
HEALTHCHECK --interval=15s --timeout=10s --start-period=10m \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["kgres", "serve", "project", "--host", "0.0.0.0", "--port", "8000"]
