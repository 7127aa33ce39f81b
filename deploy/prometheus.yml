# Scrapes a Salient on this machine, and sends its alerts to an Alertmanager there.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

scrape_configs:
  - job_name: salient
    static_configs:
      - targets: ["127.0.0.1:9184"]
    # With --token-file:
    # authorization: {credentials_file: /etc/prometheus/salient-token}

rule_files:
  - salient.rules.yml

# Not needed if Grafana does the alerting.
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]
