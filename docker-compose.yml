# Temporal on PostgreSQL, its Web UI, and Penstock workers. docs/docker.md explains it.
name: penstock

x-database-password: &database-password ${POSTGRES_PASSWORD:-temporal}

services:
  postgres:
    image: postgres:17.11-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: *database-password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that initialises a new volume listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]
      interval: 3s
      retries: 40

  schema:
    image: temporalio/admin-tools:1.32.1
    restart: on-failure:5
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *database-password
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        sql() { temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db "$$@"; }
        migrate() {
          sql "$$1" create
          sql "$$1" setup-schema -v 0.0
          sql "$$1" update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        migrate temporal temporal
        migrate temporal_visibility visibility

  temporal:
    image: temporalio/server:1.32.1
    restart: unless-stopped
    depends_on:
      schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *database-password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
    configs:
      - source: dynamic-config
        target: /etc/temporal/dynamic-config.yaml
    ports:
      - "127.0.0.1:${TEMPORAL_PORT:-7233}:7233"
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 3s
      retries: 40

  namespace:
    image: temporalio/admin-tools:1.32.1
    restart: on-failure:10
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        for try in $$(seq 60); do
          if temporal operator namespace describe --namespace default; then exit 0; fi
          temporal operator namespace create --namespace default --retention 720h || sleep 2
        done
        exit 1

  ui:
    image: temporalio/ui:2.55.0
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - "127.0.0.1:${TEMPORAL_UI_PORT:-8233}:8080"
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 10s

  # It publishes no port, so it scales: docker compose up --scale worker=3
  worker:
    build: .
    restart: unless-stopped
    depends_on:
      namespace: { condition: service_completed_successfully }
    command: [penstock, worker, --definitions, /definitions, --health, "0.0.0.0:9090"]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    env_file:
      - path: worker.env
        required: false
    volumes:
      - ./definitions:/definitions:ro
      - state:/var/lib/penstock
      - workspace:/workspace
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, curl, -fsS, "http://127.0.0.1:9090/healthz"]
      interval: 10s
      timeout: 5s
      start_period: 30s

configs:
  dynamic-config:
    content: |
      history.transferProcessorMaxPollRPS: [{ value: 1000 }]
      frontend.enableServerVersionCheck: [{ value: false }]

volumes:
  database:
  state:
  workspace:
