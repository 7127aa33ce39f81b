# promtool test rules salient.rules.test.yml
rule_files: [salient.rules.yml]
evaluation_interval: 1m

tests:
  - name: an incident pages at its first scrape, and stops when its series goes
    interval: 1m
    input_series:
      - series: 'salient_incident_score{kind="fan-in", severity="high", hubs="10.0.0.1", summary="800 hosts", url="http://s/#incident=1"}'
        values: _ 40 41 stale
    alert_rule_test:
      - {alertname: SalientSubgraph, eval_time: 0m}
      - alertname: SalientSubgraph
        eval_time: 1m
        exp_alerts:
          - exp_labels: {kind: fan-in, severity: high, hubs: 10.0.0.1, summary: 800 hosts, url: "http://s/#incident=1"}
            exp_annotations: {summary: fan-in at 10.0.0.1, description: 800 hosts, incident_url: "http://s/#incident=1"}
      - {alertname: SalientSubgraph, eval_time: 3m}

  - name: an incident holds through a restart, and ends when it is acknowledged
    interval: 1m
    input_series:
      - {series: 'salient_incident_score{job="salient", instance="a", id="1", kind="fan-in", hubs="h"}', values: 40 stale 40 40}
      - {series: 'salient_incident_acknowledged{job="salient", instance="a", id="1"}', values: 0 stale 0 1}
      - {series: 'up{job="salient", instance="a"}', values: 1 0 1 1}
    alert_rule_test:
      - alertname: SalientSubgraph
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: salient, instance: a, id: "1", kind: fan-in, hubs: h}
            exp_annotations: {summary: fan-in at h, description: "", incident_url: ""}
      - {alertname: SalientSubgraph, eval_time: 3m}
      - {alertname: SalientNotScraped, eval_time: 3m}

  - name: a scrape job with another name
    interval: 1m
    input_series:
      - {series: 'up{job="monitor", instance="a"}', values: 1x5}
    alert_rule_test:
      - alertname: SalientNotScraped
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: salient}
            exp_annotations:
              summary: "Prometheus has no scrape job named salient"
              description: "Nobody would hear if Salient died. Add the job, or give it that name."

  - name: a fault pages unless another rule covers it
    interval: 1m
    input_series:
      - {series: 'salient_fault_info{instance="a", fault="file_missing", severity="high", subject="log x", advice="Look."}', values: 1 1}
      - {series: 'salient_fault_info{instance="a", fault="source_down", severity="high", subject="log y", advice="Look."}', values: 1 1}
    alert_rule_test:
      - alertname: SalientFault
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: a, fault: file_missing, severity: high, subject: log x, advice: Look.}
            exp_annotations:
              summary: "Salient at a has the fault file_missing: log x"
              description: "Look. /readyz gives the cause."

  - name: a restart is no outage
    interval: 1m
    input_series:
      - {series: 'up{job="salient", instance="a"}', values: 1 0 1 0 0 0}
    alert_rule_test:
      - {alertname: SalientDown, eval_time: 2m}
      - alertname: SalientDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, job: salient}
            exp_annotations:
              summary: "Salient at a does not answer"
              description: "See `systemctl status salient`."

  - name: an interface that stays down
    interval: 1m
    input_series:
      - {series: 'salient_source_up{instance="a", type="interface", source="eth1"}', values: 1 0 1 0 0 0}
    alert_rule_test:
      - {alertname: SalientSourceDown, eval_time: 2m}
      - alertname: SalientSourceDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, type: interface, source: eth1}
            exp_annotations:
              summary: "The interface eth1 does not work"
              description: "/healthz gives the cause."

  - name: a source that falls silent
    interval: 1m
    input_series:
      - {series: 'salient_source_last_received_timestamp_seconds{instance="a", type="interface", source="eth1"}', values: 0+60x5 300x30}
    alert_rule_test:
      - {alertname: SalientSourceSilent, eval_time: 19m}
      - alertname: SalientSourceSilent
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, type: interface, source: eth1}
            exp_annotations:
              summary: "The interface eth1 has brought nothing for 15 minutes"
              description: "Check the mirror port, the exporter or the writer of the log."

  - name: self-pairs are no loss, but kernel drops are
    interval: 1m
    input_series:
      - {series: 'salient_records_total{instance="a"}', values: 0+9000x30}
      - {series: 'salient_records_dropped_total{instance="a", reason="self_pair"}', values: 0+6000x30}
      - {series: 'salient_records_dropped_total{instance="a", reason="late"}', values: 0x30}
      - {series: 'salient_source_shed_total{instance="a", type="interface", source="eth1"}', values: 0x30}
      - {series: 'salient_source_kernel_drops_total{instance="a", type="interface", source="eth1"}', values: 0x10 0+6000x20}
    alert_rule_test:
      - {alertname: SalientDropping, eval_time: 10m}
      - alertname: SalientDropping
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "Salient at a is dropping traffic"
              description: "The dashboard shows where. Raise that limit, or narrow the capture filter."

  - name: a queue that stays long
    interval: 1m
    input_series:
      - {series: 'salient_queued_records{instance="a"}', values: 0 400000 0 400000x10}
    alert_rule_test:
      - {alertname: SalientEngineBehind, eval_time: 4m}
      - alertname: SalientEngineBehind
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The engine of Salient at a is behind"
              description: "Raise dominant.every, or give it more cores."

  - name: a disk that stays full
    interval: 1m
    input_series:
      - {series: 'salient_state_saves_total{instance="a", result="failed"}', values: 0 1x10 2+1x20}
    alert_rule_test:
      - {alertname: SalientCannotWrite, eval_time: 11m}
      - alertname: SalientCannotWrite
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "Salient at a cannot save its state, or pass on its events"
              description: "Its log gives the cause."

  - name: a broker that restarts, and later stays away
    interval: 1m
    input_series:
      - {series: 'salient_broker_up{instance="a"}', values: 1 0 0 1x5 0x10}
    alert_rule_test:
      - {alertname: SalientBrokerAway, eval_time: 7m}
      - alertname: SalientBrokerAway
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The sensor at a cannot reach Kafka"
              description: "Its slices wait on disk until the spool is full. Its log gives the cause."
