name: tieline

x-tieline: &tieline
  build: {context: .., dockerfile: deploy/Dockerfile}
  env_file: [{path: .env, required: false}]
  environment:
    TIELINE_HOME: /data
    DATABASE_URL: postgresql://tieline@postgres/tieline
    PGPASSWORD: ${POSTGRES_PASSWORD:?} # Apart from the URL, so that it may hold any character.
    REDIS_URL: redis://redis:6379/0
    TIELINE_URL: ${TIELINE_URL:?}
    TIELINE_PROXY: ${TIELINE_PROXY:-*} # The port is open to the host's own proxy alone.
    # A bare name passes on the shell's value, or else that in .env, or else stays unset.
    EMAIL_URL:
    TIELINE_API_RATE:
    TIELINE_BACKGROUND_WAIT:
    TIELINE_FROM_EMAIL:
    TIELINE_INBOX_QUIET:
    TIELINE_INSTALLATION:
    TIELINE_JOB_PATIENCE:
    TIELINE_LOG_FORMAT:
    TIELINE_LOG_LEVEL:
    TIELINE_OASIS_NIGHTLY:
    TIELINE_OASIS_PAUSE:
    TIELINE_OASIS_URL:
    TIELINE_OIDC_CLIENT_ID:
    TIELINE_OIDC_SECRET:
    TIELINE_OIDC_TIMEOUT:
    TIELINE_OIDC_TRUST_EMAIL:
    TIELINE_OIDC_URL:
    TIELINE_REDIS_TIMEOUT:
    TIELINE_REQUEST_WAIT:
    TIELINE_SECRET_KEY:
    TIELINE_STOP_WAIT:
  volumes: [home:/data]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}
  restart: unless-stopped
  stop_grace_period: 90s # More than TIELINE_STOP_WAIT.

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
      test: pg_isready -h 127.0.0.1 -U tieline # While it sets itself up, it takes no TCP.
      interval: 5s
    restart: unless-stopped
  redis:
    image: redis:7
    command: [redis-server, --save, ""] # It holds nothing that the database cannot send again.
    restart: unless-stopped

volumes:
  home:
  database:
