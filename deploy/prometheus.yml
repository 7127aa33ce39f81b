# Scrapes a Salient that was started with `--listen 127.0.0.1:9184` or `--serve`.
scrape_configs:
  - job_name: salient
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9184"]
