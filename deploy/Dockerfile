# One image for every service. From the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11.14-slim-bookworm AS base

FROM base AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY . .
RUN python -m venv /opt/railwatch \
    && /opt/railwatch/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM base
# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --home-dir /var/lib/railwatch railwatch \
    && install -d -o railwatch -g railwatch /var/lib/railwatch
COPY --from=build /opt/railwatch /opt/railwatch
ENV PATH=/opt/railwatch/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/railwatch
ENTRYPOINT ["railwatch"]
CMD ["--help"]
