# docs/operations/deployment.md explains this file. tests/deployment/ runs its commands and health checks.
name: meisai

x-health: &health
  interval: 30s
  timeout: 20s
  start_period: 60s

x-meisai: &meisai
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    PRODUCTION: "true"
    SECRET_KEY: ${SECRET_KEY:?Set SECRET_KEY in .env}
    DATABASE_URL: postgres://meisai:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres:5432/meisai
    REDIS_URL: redis://redis:6379/0
    EMAIL_URL: ${EMAIL_URL:?Set EMAIL_URL in .env}
    DATA_DIR: /data
  volumes:
    - data:/data
  # Time to finish the task or request in hand.
  stop_grace_period: 2m
  depends_on:
    init: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:15
    # Otherwise it logs the values of a statement that fails.
    command: postgres -c log_error_verbosity=terse -c log_min_error_statement=panic
    restart: unless-stopped
    environment:
      POSTGRES_USER: meisai
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    shm_size: 256mb
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      interval: 5s
      test: pg_isready --host 127.0.0.1 --port 5432 --username meisai

  redis:
    image: redis:7
    # Nothing is saved: the database knows all the work to be done, and beat queues it again.
    command: redis-server --save ""
    restart: unless-stopped
    healthcheck:
      <<: *health
      interval: 5s
      test: redis-cli -p 6379 ping | grep -q PONG

  mailpit:
    image: axllent/mailpit:v1.27
    restart: unless-stopped
    ports:
      - 127.0.0.1:8025:8025
    healthcheck:
      <<: *health
      test: /mailpit readyz

  init:
    <<: *meisai
    command: meisai init
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *meisai
    command: >-
      gunicorn portal.wsgi --bind 0.0.0.0:8000 --workers 2 --threads 4 --preload --no-control-socket
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      <<: *health
      test: python -c "import urllib.request as web; web.build_opener(web.ProxyHandler({})).open('http://127.0.0.1:8000/healthz')"

  billing:
    <<: *meisai
    command: celery --app portal worker --queues billing --hostname billing@%h --concurrency 2 --loglevel INFO
    healthcheck:
      <<: *health
      test: celery --app portal inspect ping --destination billing@$$(hostname) --timeout 10

  pdf:
    <<: *meisai
    command: celery --app portal worker --queues pdf --hostname pdf@%h --concurrency 2 --loglevel INFO
    healthcheck:
      <<: *health
      test: celery --app portal inspect ping --destination pdf@$$(hostname) --timeout 10

  mail:
    <<: *meisai
    command: celery --app portal worker --queues mail --hostname mail@%h --concurrency 2 --loglevel INFO
    healthcheck:
      <<: *health
      test: celery --app portal inspect ping --destination mail@$$(hostname) --timeout 10

  beat:
    <<: *meisai
    command: celery --app portal beat --schedule /data/beat-schedule --loglevel INFO
    healthcheck:
      <<: *health
      # It saves its schedule after it queues the sweepers, which is every five minutes.
      test: find /data -maxdepth 1 -name 'beat-schedule*' -mmin -15 | grep -q .

volumes:
  database:
  data:
