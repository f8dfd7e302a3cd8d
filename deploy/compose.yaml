# nightrisk with PostgreSQL. `--profile dask` adds a Dask scheduler and workers.
# Passwords go in deploy/.env. In workspace/nightrisk.toml, set:
#
#   [database]
#   url = "postgresql://nightrisk@database/nightrisk"
#   [compute]
#   dask = "tcp://dask-scheduler:8786"    # only with the dask profile
name: nightrisk

x-nightrisk: &nightrisk
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  nightrisk:
    <<: *nightrisk
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in deploy/.env}
      SMTP_PASSWORD: ${SMTP_PASSWORD:-}
    volumes:
      - ${NIGHTRISK_WORKSPACE:-./workspace}:/workspace
      - cache:/var/cache/nightrisk
    networks: [default, dask]
    stop_grace_period: 15m
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: nightrisk
      POSTGRES_USER: nightrisk
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=nightrisk]
      interval: 5s
      retries: 24

  dask-scheduler:
    <<: *nightrisk
    profiles: [dask]
    entrypoint: [dask, scheduler, --no-dashboard]
    networks: [dask]

  dask-worker:
    <<: *nightrisk
    profiles: [dask]
    entrypoint: [dask, worker, "tcp://dask-scheduler:8786", --nthreads=1, --no-dashboard]
    volumes:
      - worker-cache:/var/cache/nightrisk
    networks: [dask]
    depends_on: [dask-scheduler]
    deploy:
      replicas: ${DASK_WORKERS:-2}

networks:
  dask:
    internal: true # Dask runs any code that it is sent, so nothing outside may reach it

volumes:
  cache:
  database:
  worker-cache:
