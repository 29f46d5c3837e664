# amcp with PostgreSQL. The profile "gearman" adds gearmand and workers. See docs/deployment.md.
x-amcp: &amcp
  build:
    context: .
    target: ${AMCP_TARGET:-slim}
  read_only: true
  restart: unless-stopped
  volumes: [home:/data]

services:
  amcp:
    <<: *amcp
    environment:
      AMCP_DATABASE: postgresql://amcp@postgres/amcp
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD, for example in a .env file}
      AMCP_GEARMAN: ${AMCP_GEARMAN:-}
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: amcp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD, for example in a .env file}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, amcp]
      interval: 5s

  # It has no authentication, so its port is not published.
  gearmand:
    profiles: [gearman]
    build: {context: ., target: gearmand}
    init: true
    read_only: true
    restart: unless-stopped

  worker:
    <<: *amcp
    profiles: [gearman]
    command: [worker, --gearman, "gearmand:4730"]
    healthcheck: {disable: true}
    deploy: {replicas: 2}
    depends_on: [gearmand]

volumes:
  home:
  database:
