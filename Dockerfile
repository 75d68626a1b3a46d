# Any Debian-based image with Python 3.11 or later will do.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
RUN command -v gcc || { apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev; }
RUN python3 -m venv /opt/lrcstore
COPY . /src
RUN /opt/lrcstore/bin/pip install --no-cache-dir --constraint /src/requirements.lock '/src[postgres]'

FROM ${BASE}
# A new volume takes the owner of the directory that it is mounted on.
RUN useradd --uid 9400 --user-group --no-create-home lrcstore \
    && install -d -o lrcstore -g lrcstore -m 0700 /data /secrets
COPY --from=build /opt/lrcstore /opt/lrcstore
ENV PATH=/opt/lrcstore/bin:$PATH \
    LRCSTORE_DIR=/data \
    LRCSTORE_HOST=0.0.0.0 \
    OPENBLAS_NUM_THREADS=1
USER 9400:9400
EXPOSE 9400
ENTRYPOINT ["lrcstore"]
CMD ["gateway"]
