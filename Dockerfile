FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY softsensor softsensor
COPY plant_sim plant_sim
RUN python -m venv /opt/softsensor \
    && /opt/softsensor/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /var/lib/softsensor --shell /usr/sbin/nologin softsensor \
    && install --directory --owner softsensor --group softsensor --mode 0700 /var/lib/softsensor
COPY --from=build /opt/softsensor /opt/softsensor
ENV PATH="/opt/softsensor/bin:$PATH"
# A number, so that Kubernetes can tell that it is not root.
USER 10001
VOLUME /var/lib/softsensor
EXPOSE 4841 8000
# Not /readyz: a PLC that is down is no fault of this container. Not urllib, which obeys proxies.
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "from http.client import HTTPConnection; web = HTTPConnection('127.0.0.1:8000'); web.request('GET', '/healthz'); raise SystemExit(web.getresponse().status != 200)"]
CMD ["softsensor", "run", "/etc/softsensor/plant.toml"]
