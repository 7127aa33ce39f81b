# Salient on demo traffic, with Prometheus and Grafana: `docker compose up --build` in this folder.
# Grafana has no login here, so every port is bound to loopback.
name: salient-demo
services:
  salient:
    build: ../..
    command: [demo, --serve, --speed, "30", --listen, "0.0.0.0:9184", --url, "http://localhost:9184"]
    ports: ["127.0.0.1:9184:9184"]
    cap_drop: [ALL]
    init: true
  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../salient.rules.yml:/etc/prometheus/salient.rules.yml:ro
  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/salient/grafana/dashboards/salient.json
    volumes:
      - ./datasource.yml:/etc/grafana/provisioning/datasources/salient.yml:ro
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/provisioning/alerting:/etc/grafana/provisioning/alerting:ro
      - ../grafana/dashboards:/usr/share/salient/grafana/dashboards:ro
