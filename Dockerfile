FROM python:3.11-slim-bookworm AS base
# numba keeps machine code by CPU model. Code for the generic one is found again on any host.
ENV PATH=/opt/entrowatch/venv/bin:$PATH \
    NUMBA_CPU_NAME=generic


FROM base AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
RUN python -m venv /opt/entrowatch/venv \
    && /opt/entrowatch/venv/bin/pip install --no-cache-dir --constraint constraints.txt .
RUN ENTROWATCH_CACHE_DIR=/opt/entrowatch/kernels entrowatch compile \
    && chmod -R a+rX /opt/entrowatch/kernels
COPY deploy/docker /opt/entrowatch/


FROM base
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin entrowatch \
    && install -d -o entrowatch -g entrowatch /data
COPY --from=build /opt/entrowatch /opt/entrowatch
ENV ENTROWATCH_HOST=0.0.0.0 \
    ENTROWATCH_DATA_DIR=/data \
    ENTROWATCH_CACHE_DIR=/tmp/kernels \
    PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=6s --start-period=60s \
    CMD ["python", "/opt/entrowatch/healthcheck.py"]
ENTRYPOINT ["sh", "/opt/entrowatch/entrypoint.sh"]
CMD ["serve"]
