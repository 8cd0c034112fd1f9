# Targets: `service` (the default; no SUMO, no PyTorch), `bridge` (with SUMO) and `demo-service`.
# BASE is any Debian or Ubuntu image whose python3 is 3.14, with its venv module.
ARG BASE=python:3.14-slim-trixie

FROM ${BASE} AS base
ENV PATH=/opt/rsu/bin:$PATH PYTHONUNBUFFERED=1 OMP_NUM_THREADS=1 PIP_NO_CACHE_DIR=1
RUN useradd --uid 10001 --create-home rsu && install -d -o rsu -g rsu /var/lib/rsu

FROM base AS build-service
COPY . /source
RUN python3 -m venv /opt/rsu && pip install --constraint /source/constraints.txt "/source[asn1]"

FROM build-service AS build-bridge
RUN pip install --constraint /source/constraints.txt "/source[sim]"

FROM base AS bridge
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libx11-6 libxext6 libxrender1 libgl1 libatomic1 \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build-bridge /opt/rsu /opt/rsu
USER 10001
WORKDIR /home/rsu
RUN rsu-sim site crossroads --area demo -o /home/rsu/demo.json
CMD ["rsu-sim", "--help"]

FROM base AS runtime
COPY --from=build-service /opt/rsu /opt/rsu
USER 10001
WORKDIR /var/lib/rsu
ENV RSU_SITE=/etc/rsu/site.json RSU_HTTP=0.0.0.0:8000 XDG_STATE_HOME=/var/lib/rsu
EXPOSE 8000
# Behind a proxy, Docker sets http_proxy in every container. The check must not go through it.
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD ["python3", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/healthz')"]
CMD ["rsu", "serve"]

FROM runtime AS demo-service
COPY --from=bridge /home/rsu/demo.json /etc/rsu/site.json

FROM runtime AS service
