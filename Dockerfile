# Any Debian with Python 3.11 or later and its venv module will do as a base.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY solver solver
RUN python3 -m venv /opt/bbu \
    && /opt/bbu/bin/pip install --no-cache-dir --no-compile --constraint constraints.txt '.[postgres]' \
    && /opt/bbu/bin/python -m compileall -q -j 0 /opt/bbu/lib

FROM ${BASE}
RUN useradd --uid 10001 --user-group --create-home bbu \
    && install --directory --owner=bbu --group=root --mode=775 /data \
    && install --directory --owner=bbu --group=bbu /var/cache/bbu
COPY --from=build /opt/bbu /opt/bbu
COPY docker/entrypoint.sh docker/healthcheck.py /opt/bbu/
ENV PATH=/opt/bbu/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/bbu \
    BBU_HOST=0.0.0.0 \
    BBU_PORT=8000 \
    BBU_DB=sqlite:////data/bbu.db
USER 10001:10001
WORKDIR /data
RUN python -c "import bbu_solver; bbu_solver.warm_up()"

VOLUME /data
EXPOSE 8000
# On another kind of CPU than the builder's, the kernels compile once more at start.
HEALTHCHECK --interval=5s --timeout=5s --start-period=120s CMD ["python", "/opt/bbu/healthcheck.py"]
ENTRYPOINT ["sh", "/opt/bbu/entrypoint.sh"]
CMD ["serve"]
