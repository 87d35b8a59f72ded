# The web app with PostgreSQL, and a Dask cluster on request. See docs/deployment.md.
x-kgres: &kgres
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  app:
    <<: *kgres
    environment:
      KGRES_DATABASE: postgresql://kgres@db/kgres
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
      KGRES_OWNER_TOKEN: ${KGRES_OWNER_TOKEN:-}
      KGRES_PUBLIC_URL: ${KGRES_PUBLIC_URL:-}
      TMPDIR: /partitions
    ports:
      - "${KGRES_PUBLISH:-127.0.0.1:8000}:8000"
    volumes:
      - project:/data
      - partitions:/partitions
    networks: [default, database, cluster]
    depends_on:
      db:
        condition: service_healthy

  db:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: kgres
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - answers:/var/lib/postgresql/data
    networks: [database]
    healthcheck:
      # Over TCP, which the server that runs during the first set-up does not offer.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, kgres]
      interval: 5s
      retries: 20

  # Dask runs the code of whoever connects, so its port is never published.
  scheduler:
    <<: *kgres
    profiles: [cluster]
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    networks: [cluster]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786))"]
      interval: 10s

  worker:
    <<: *kgres
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --worker-port, "8788", --no-dashboard]
    volumes:
      - partitions:/partitions
    networks: [cluster]
    deploy:
      replicas: 2
    healthcheck:
      # A worker listens only on the interface that faces the scheduler.
      test: [CMD, python, -c, "import socket as s; s.create_connection((s.gethostname(), 8788))"]
      interval: 10s
    depends_on:
      scheduler:
        condition: service_healthy

networks:
  database:
    internal: true
  cluster:
    internal: true

volumes:
  project:
  answers:
  # KBs that do not fit in memory lie here while they are linked. All workers must see it.
  partitions:
