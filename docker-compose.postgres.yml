# Keeps the catalog in PostgreSQL and adds a second gateway on 127.0.0.1:9410:
#   docker compose -f docker-compose.yml -f docker-compose.postgres.yml up -d

x-server: &server
  image: ${LRCSTORE_IMAGE:-lrcstore}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-logging: &logging {driver: json-file, options: {max-size: 10m, max-file: "3"}}

x-catalog: &catalog
  LRCSTORE_DB: postgresql://lrcstore@postgres/lrcstore
  PGPASSFILE: /run/catalog/pgpass

services:
  # Generates the database's password once, and exits.
  password:
    <<: *server
    network_mode: none
    volumes: ["password:/secrets"]
    entrypoint:
      - sh
      - -ec
      - |
        cd /secrets && umask 077
        [ -s password ] || od -An -N24 -tx1 -w24 /dev/urandom | tr -d ' ' > password
        [ -s pgpass ] || echo "postgres:*:*:lrcstore:$$(cat password)" > pgpass
        sync

  postgres:
    image: ${LRCSTORE_POSTGRES_IMAGE:-postgres:17}
    restart: unless-stopped
    logging: *logging
    depends_on: {password: {condition: service_completed_successfully}}
    networks: [catalog]
    volumes: ["postgres:/var/lib/postgresql/data", "password:/run/catalog:ro"]
    environment:
      POSTGRES_USER: lrcstore
      POSTGRES_PASSWORD_FILE: /run/catalog/password
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lrcstore]
      interval: 5s
      timeout: 10s
      start_period: 2m

  gateway:
    depends_on: &after-postgres {postgres: {condition: service_healthy}}
    networks: [catalog]
    volumes: ["password:/run/catalog:ro"]
    environment: *catalog

  gateway-2:
    <<: *server
    restart: unless-stopped
    logging: *logging
    labels: {lrcstore.role: gateway}
    depends_on: *after-postgres
    ports: ["127.0.0.1:${LRCSTORE_SECOND_PORT:-9410}:9400"]
    # Under the first one's name too, so that nodes reach whichever is running.
    networks: {default: {}, catalog: {}, storage: {aliases: [gateway]}}
    # The first one's volume has the keys.
    volumes: ["gateway:/data", "token:/secrets", "password:/run/catalog:ro"]
    tmpfs: [/tmp]
    environment:
      <<: *catalog
      LRCSTORE_EXPECTED_NODES: 16
      LRCSTORE_TOKEN_FILE: /secrets/cluster-token
      LRCSTORE_ACCESS_KEY: ${LRCSTORE_ACCESS_KEY:-}
      LRCSTORE_SECRET_KEY: ${LRCSTORE_SECRET_KEY:-}
      LRCSTORE_CODE: ${LRCSTORE_CODE:-}
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<> /dev/tcp/127.0.0.1/9400 && printf 'GET /v1/health HTTP/1.0\r\n\r\n' >&3
          && read -r _ status _ <&3 && [ "$$status" = 200 ]
      interval: 5s
      timeout: 10s
      start_period: 2m

networks:
  catalog: {internal: true}

volumes:
  password:
  postgres:
