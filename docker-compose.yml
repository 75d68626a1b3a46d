# A gateway on 127.0.0.1:9400 and 16 nodes in 4 racks. See docs/containers.md.

x-server: &server
  image: ${LRCSTORE_IMAGE:-lrcstore}
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}

x-node: &node
  <<: *server
  labels: {lrcstore.role: node}
  depends_on: [gateway]
  networks: [storage]
  environment:
    LRCSTORE_GATEWAY: http://gateway:9400
    LRCSTORE_PORT: 9401
    LRCSTORE_TOKEN_FILE: /secrets/cluster-token
  healthcheck:
    # A node greets whoever connects, and bash is far cheaper to start than Python.
    test: [CMD, bash, -c, read -r -N 8 < /dev/tcp/127.0.0.1/9401]
    interval: 15s
    timeout: 10s
    start_period: 2m

x-token: &token token:/secrets:ro

services:
  gateway:
    <<: *server
    build:
      context: .
      args: {BASE: "${LRCSTORE_BASE:-python:3.11-slim}"}
    labels: {lrcstore.role: gateway}
    ports: ["127.0.0.1:${LRCSTORE_PORT:-9400}:9400"]
    networks: [default, storage]
    volumes: ["gateway:/data", "token:/secrets"]
    tmpfs: [/tmp]
    environment:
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

  # Drills find a node's container by its id, so the service must have the same name.
  node-01: {<<: *node, command: node --id node-01 --rack rack-1, volumes: ["node-01:/data", *token]}
  node-02: {<<: *node, command: node --id node-02 --rack rack-2, volumes: ["node-02:/data", *token]}
  node-03: {<<: *node, command: node --id node-03 --rack rack-3, volumes: ["node-03:/data", *token]}
  node-04: {<<: *node, command: node --id node-04 --rack rack-4, volumes: ["node-04:/data", *token]}
  node-05: {<<: *node, command: node --id node-05 --rack rack-1, volumes: ["node-05:/data", *token]}
  node-06: {<<: *node, command: node --id node-06 --rack rack-2, volumes: ["node-06:/data", *token]}
  node-07: {<<: *node, command: node --id node-07 --rack rack-3, volumes: ["node-07:/data", *token]}
  node-08: {<<: *node, command: node --id node-08 --rack rack-4, volumes: ["node-08:/data", *token]}
  node-09: {<<: *node, command: node --id node-09 --rack rack-1, volumes: ["node-09:/data", *token]}
  node-10: {<<: *node, command: node --id node-10 --rack rack-2, volumes: ["node-10:/data", *token]}
  node-11: {<<: *node, command: node --id node-11 --rack rack-3, volumes: ["node-11:/data", *token]}
  node-12: {<<: *node, command: node --id node-12 --rack rack-4, volumes: ["node-12:/data", *token]}
  node-13: {<<: *node, command: node --id node-13 --rack rack-1, volumes: ["node-13:/data", *token]}
  node-14: {<<: *node, command: node --id node-14 --rack rack-2, volumes: ["node-14:/data", *token]}
  node-15: {<<: *node, command: node --id node-15 --rack rack-3, volumes: ["node-15:/data", *token]}
  node-16: {<<: *node, command: node --id node-16 --rack rack-4, volumes: ["node-16:/data", *token]}

networks:
  storage: {internal: true}

volumes:
  gateway:
  token:
  node-01:
  node-02:
  node-03:
  node-04:
  node-05:
  node-06:
  node-07:
  node-08:
  node-09:
  node-10:
  node-11:
  node-12:
  node-13:
  node-14:
  node-15:
  node-16:
