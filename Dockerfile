# Targets: slim (the default), full (with the optional tools) and gearmand. See docs/deployment.md.
ARG PYTHON=3.12

FROM python:${PYTHON}-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/amcp && /opt/amcp/bin/pip install --no-cache-dir '/source[all]'

FROM debian:bookworm-slim AS gearmand
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gearman-job-server gearman-tools \
    && rm -rf /var/lib/apt/lists/*
USER gearman
EXPOSE 4730
HEALTHCHECK CMD ["gearadmin", "--server-version"]
CMD ["gearmand", "--log-file", "stderr", "--pid-file", "/dev/shm/gearmand.pid", "--round-robin", "--keepalive"]

FROM python:${PYTHON}-slim-bookworm AS base
# Group 0 may write, so that the image runs under any UID.
RUN install -d -o 10001 -g 0 -m 2775 /data
ENV PATH=/opt/amcp/bin:$PATH AMCP_HOME=/data HOME=/data TMPDIR=/data/tmp AMCP_LISTEN=0.0.0.0:8000
VOLUME /data
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=10); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["amcp"]
CMD ["run"]

FROM base AS full
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        clamav clamav-freshclam ghostscript libimage-exiftool-perl mediaconch p7zip-full tesseract-ocr \
    && rm -rf /var/lib/apt/lists/*
# Signatures change daily, so they lie in the volume.
ENV AMCP_CLAMAV_DATABASE=/data/clamav
COPY --from=build /opt/amcp /opt/amcp
USER 10001:0

FROM base AS slim
COPY --from=build /opt/amcp /opt/amcp
USER 10001:0
