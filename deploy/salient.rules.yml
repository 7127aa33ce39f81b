groups:
  - name: salient-subgraphs
    rules:
      # Salient has already judged it, and keeps a short one visible, so there is no `for`.
      # An alert holds while Salient restarts, and ends when someone acknowledges it.
      - alert: SalientSubgraph
        expr: |
          (salient_incident_score or (last_over_time(salient_incident_score[5m]) and on (job, instance) up == 0))
          unless on (instance, segment, id) last_over_time(salient_incident_acknowledged[5m]) == 1
        annotations:
          summary: "{{ $labels.kind }} at {{ $labels.hubs }}"
          description: "{{ $labels.summary }}"
          incident_url: "{{ $labels.url }}"

  - name: salient-health
    rules:
      - alert: SalientDown
        expr: up{job="salient"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Salient at {{ $labels.instance }} does not answer"
          description: "See `systemctl status salient`."

      - alert: SalientNotScraped
        expr: absent(up{job="salient"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no scrape job named salient"
          description: "Nobody would hear if Salient died. Add the job, or give it that name."

      # The other kinds of fault have rules of their own below.
      - alert: SalientFault
        expr: salient_fault_info{fault=~"file_missing|file_unreadable|rows_refused|no_templates|limit_reached"}
        annotations:
          summary: "Salient at {{ $labels.instance }} has the fault {{ $labels.fault }}: {{ $labels.subject }}"
          description: "{{ $labels.advice }} /readyz gives the cause."

      - alert: SalientSourceDown
        expr: salient_source_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.type }} {{ $labels.source }} does not work"
          description: "/healthz gives the cause."

      - alert: SalientSourceSilent
        expr: time() - salient_source_last_received_timestamp_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.type }} {{ $labels.source }} has brought nothing for 15 minutes"
          description: "Check the mirror port, the exporter or the writer of the log."

      - alert: SalientDropping
        expr: |
          (
            sum by (instance) (rate(salient_source_kernel_drops_total[5m]) + rate(salient_source_shed_total[5m]))
            or sum by (instance) (0 * salient_records_total)
          ) + sum by (instance) (rate(salient_records_dropped_total{reason!="self_pair"}[5m])) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Salient at {{ $labels.instance }} is dropping traffic"
          description: "The dashboard shows where. Raise that limit, or narrow the capture filter."

      - alert: SalientEngineBehind
        expr: |
          salient_engine_busy_seconds > 60
          or salient_queued_records > 100000
          or increase(salient_dominant_skipped_total[30m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The engine of Salient at {{ $labels.instance }} is behind"
          description: "Raise dominant.every, or give it more cores."

      - alert: SalientCannotWrite
        expr: |
          sum by (instance) (rate(salient_state_saves_total{result="failed"}[5m])) > 0
          or sum by (instance) (rate(salient_event_write_failures_total[5m])) > 0
          or sum by (instance) (rate(salient_deliveries_total{result!="sent"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Salient at {{ $labels.instance }} cannot save its state, or pass on its events"
          description: "Its log gives the cause."

      - alert: SalientBrokerAway
        expr: salient_broker_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The sensor at {{ $labels.instance }} cannot reach Kafka"
          description: "Its slices wait on disk until the spool is full. Its log gives the cause."
