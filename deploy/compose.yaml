name: tieline

x-tieline: &tieline
  build: {context: .., dockerfile: deploy/Dockerfile}
  environment:
    DATABASE_URL: postgresql://tieline:${POSTGRES_PASSWORD:?}@postgres/tieline
    REDIS_URL: redis://redis:6379/0
    TIELINE_URL: ${TIELINE_URL:?}
    TIELINE_PROXY: "*" # The port is open to the host's own proxy alone.
    EMAIL_URL: ${EMAIL_URL:-}
    TIELINE_FROM_EMAIL: ${TIELINE_FROM_EMAIL:-tieline@localhost}
  volumes: [home:/data]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}
  restart: unless-stopped
  stop_grace_period: 1m

services:
  portal:
    <<: *tieline
    command: tieline serve --host 0.0.0.0 --no-worker
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
  worker:
    <<: *tieline
    command: tieline worker --concurrency 2
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: tieline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: pg_isready -U tieline
      interval: 5s
    restart: unless-stopped
  redis:
    image: redis:7
    command: [redis-server, --save, ""] # It holds nothing that the database cannot send again.
    restart: unless-stopped

volumes:
  home:
  database:
