global: {scrape_interval: 5s, evaluation_interval: 5s}
rule_files: [salient.rules.yml]
scrape_configs:
  - job_name: salient
    static_configs:
      - targets: ["salient:9184"]
