# The whole platform on one machine, fed by a simulated line. docs/operate/deployment.md explains it.
name: railwatch

x-contained: &contained
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-checked: &checked
  interval: 10s
  timeout: 5s
  retries: 6
  start_period: 2m

x-environment: &environment
  RAILWATCH_BOOTSTRAP: kafka:19092
  RAILWATCH_CONFIG: /etc/railwatch/lines
  RAILWATCH_DATA_DIR: /var/lib/railwatch
  TZ: ${TZ:-UTC}

x-lines: &lines ${RAILWATCH_LINES:-./libs/railwatch/simulation}:/etc/railwatch/lines:ro

x-railwatch: &railwatch
  <<: *contained
  build:
    context: .
    dockerfile: deploy/Dockerfile
  user: "10001:10001"
  init: true
  read_only: true
  tmpfs: [/tmp]
  stop_grace_period: 30s
  environment: *environment
  volumes: [*lines]
  depends_on:
    topics: {condition: service_completed_successfully}

services:
  kafka:
    <<: *contained
    image: apache/kafka:4.1.2
    user: appuser
    environment:
      # A name, not a secret.
      CLUSTER_ID: railwatchComposeKafkaA
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_LISTENERS: SERVICES://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://127.0.0.1:19093
      KAFKA_ADVERTISED_LISTENERS: SERVICES://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: SERVICES:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "3"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 1m
    healthcheck:
      <<: *checked
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/19092"]

  topics:
    <<: *railwatch
    command: [topics, "--keep-samples-h=${RAILWATCH_KEEP_SAMPLES_H:-6}"]
    restart: "no"
    depends_on:
      kafka: {condition: service_healthy}

  collector:
    <<: *railwatch
    command: [collector, --simulate, --host=0.0.0.0, --port=9471]
    volumes: [*lines, "spool:/var/lib/railwatch"]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, &fetch "import sys, urllib.request as web; web.urlopen(sys.argv[1])", "http://127.0.0.1:9471/readyz"]

  # No published port and no volume, so that `--scale worker=N` works.
  worker:
    <<: *railwatch
    command: [worker, --host=0.0.0.0, --port=9472]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, *fetch, "http://127.0.0.1:9472/readyz"]

  alerts:
    <<: *railwatch
    command: [alerts, --host=0.0.0.0, --port=9470]
    environment:
      <<: *environment
      RAILWATCH_TOKEN: ${RAILWATCH_TOKEN:?set it in .env, as docs/operate/deployment.md shows}
      RAILWATCH_PUBLIC_URL: ${RAILWATCH_PUBLIC_URL:-http://127.0.0.1:9470}
      RAILWATCH_ALERTMANAGER: http://alertmanager:9093
      # The login serves until there is a service account's token.
      RAILWATCH_GRAFANA: http://admin:${GRAFANA_PASSWORD:?set it in .env}@grafana:3000
      RAILWATCH_GRAFANA_TOKEN: ${RAILWATCH_GRAFANA_TOKEN:-}
    ports: ["127.0.0.1:9470:9470"]
    volumes: [*lines, "alerts:/var/lib/railwatch"]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, *fetch, "http://127.0.0.1:9470/readyz"]

  metrics:
    <<: *railwatch
    command: [metrics, --host=0.0.0.0, --port=9473]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, *fetch, "http://127.0.0.1:9473/readyz"]

  prometheus:
    <<: *contained
    image: prom/prometheus:v3.5.0
    user: nobody
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    <<: *contained
    image: prom/alertmanager:v0.28.1
    user: nobody
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=0.0.0.0:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./deploy/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]

  dashboards:
    <<: *railwatch
    command: [grafana, --write=/var/lib/railwatch]
    restart: "no"
    volumes: ["dashboards:/var/lib/railwatch"]
    depends_on: {}

  grafana:
    <<: *contained
    image: grafana/grafana:12.3.1
    user: "472"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/railwatch/railwatch-network.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - dashboards:/var/lib/railwatch:ro
      - grafana:/var/lib/grafana
    depends_on:
      dashboards: {condition: service_completed_successfully}
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  spool:
  alerts:
  prometheus:
  alertmanager:
  dashboards:
  grafana:
