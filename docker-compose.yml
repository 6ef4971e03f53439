# docs/deployment.md has the steps. There is no default password, and only the API has a port.

x-epifit: &epifit
  build: .
  init: true
  restart: unless-stopped
  env_file:
    - path: .env
      required: false
  environment:
    EPIFIT_DATABASE_URL: postgresql://epifit:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/epifit
    EPIFIT_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis:6379/0
    EPIFIT_REQUIRE_KEY: "true"
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-timing: &timing
  interval: 10s
  timeout: 8s
  retries: 3
  start_period: 90s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: epifit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *timing
      # Over TCP, since the server that first makes the database listens on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "epifit"]

  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--requirepass", "${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
    volumes:
      - redis:/data
    healthcheck:
      <<: *timing
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]

  migrate:
    <<: *epifit
    command: ["epifit", "migrate"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *epifit
    command: ["epifit", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "${API_ADDRESS:-127.0.0.1:8000}:8000"
    healthcheck:
      <<: *timing
      # Not through HTTP_PROXY, which .env may set for the source.
      test:
        - CMD
        - python
        - -c
        - "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/health/ready')"

  worker:
    <<: *epifit
    command: ["epifit-worker"]
    healthcheck:
      <<: *timing
      test: ["CMD", "epifit-worker", "health"]

  beat:
    <<: *epifit
    command: ["epifit-worker", "beat"]
    healthcheck:
      <<: *timing
      test: ["CMD", "epifit-worker", "health", "beat"]

volumes:
  postgres:
  redis:
