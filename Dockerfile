FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/meisai \
    && /opt/meisai/bin/pip install --no-cache-dir --constraint constraints.txt '.[s3]'

FROM python:3.11-slim-bookworm
# WeasyPrint's libraries. The statements' font is in the package.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home meisai \
    && install --directory --owner meisai --group meisai --mode 700 /data
COPY --from=build /opt/meisai /opt/meisai
ENV PATH=/opt/meisai/bin:$PATH DATA_DIR=/data PYTHONUNBUFFERED=1
USER meisai
WORKDIR /home/meisai
EXPOSE 8000
CMD ["meisai", "help"]
