# deploy/make-secrets.sh && docker compose --profile demo up --build
name: entrowatch

x-entrowatch: &entrowatch
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  entrowatch:
    <<: *entrowatch
    environment:
      ENTROWATCH_REDIS_URL: redis://:${REDIS_PASSWORD:?run deploy/make-secrets.sh}@redis:6379
      ENTROWATCH_READ_TOKEN: ${ENTROWATCH_READ_TOKEN:?run deploy/make-secrets.sh}
      ENTROWATCH_WRITE_TOKEN: ${ENTROWATCH_WRITE_TOKEN:?run deploy/make-secrets.sh}
      ENTROWATCH_ADMIN_TOKEN: ${ENTROWATCH_ADMIN_TOKEN:?run deploy/make-secrets.sh}
      ENTROWATCH_CONFIG: /etc/entrowatch/entrowatch.yaml
      SLACK_WEBHOOK_URL: ${SLACK_WEBHOOK_URL:-}
    volumes: ["./deploy/entrowatch.yaml:/etc/entrowatch/entrowatch.yaml:ro"]
    ports: ["${PUBLISH_ON:-127.0.0.1}:8000:8000"]
    networks: [default, store]
    # The service takes up to 20 s to finish the requests in flight.
    stop_grace_period: 30s
    depends_on:
      redis: {condition: service_healthy}

  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?run deploy/make-secrets.sh}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run deploy/make-secrets.sh}
    volumes: ["redis:/data"]
    networks: [store]
    restart: unless-stopped
    healthcheck:
      # While it loads its data, Redis answers with an error and redis-cli still succeeds.
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 5m

  grafana:
    image: grafana/grafana:13.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run deploy/make-secrets.sh}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/entrowatch.json
      ENTROWATCH_URL: http://entrowatch:8000
      ENTROWATCH_READ_TOKEN: ${ENTROWATCH_READ_TOKEN:?run deploy/make-secrets.sh}
    ports: ["${PUBLISH_ON:-127.0.0.1}:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped
    depends_on:
      entrowatch: {condition: service_healthy}

  demo:
    <<: *entrowatch
    profiles: [demo]
    command: [demo]
    environment:
      ENTROWATCH_URL: http://entrowatch:8000
      ENTROWATCH_TOKEN: ${ENTROWATCH_WRITE_TOKEN:?run deploy/make-secrets.sh}
    # As process 1, the command would not be ended by SIGTERM.
    init: true
    healthcheck: {disable: true}
    depends_on:
      entrowatch: {condition: service_healthy}

networks:
  store: {internal: true}

volumes:
  redis:
  grafana:
