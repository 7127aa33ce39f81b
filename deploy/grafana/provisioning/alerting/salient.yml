apiVersion: 1
groups:
  - name: salient
    folder: Salient
    interval: 20s
    rules:
      # One alert for each incident. Its series vanishes afterwards, so no data means all is well.
      - uid: salient-subgraph
        title: Salient subgraph
        condition: B
        for: 0s
        noDataState: OK
        execErrState: Error
        dashboardUid: salient
        panelId: 6
        annotations:
          summary: "{{ $labels.kind }} at {{ $labels.hubs }}"
          description: "{{ $labels.summary }} {{ $labels.url }}"
          incident_url: "{{ $labels.url }}"
        data:
          - refId: A
            datasourceUid: salient-prometheus
            relativeTimeRange: {from: 600, to: 0}
            model:
              refId: A
              instant: true
              # It holds while Salient restarts, and ends when someone acknowledges it.
              expr: >-
                (salient_incident_score or (last_over_time(salient_incident_score[5m]) and on (job, instance) up == 0))
                unless on (instance, segment, id) last_over_time(salient_incident_acknowledged[5m]) == 1
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model: {refId: B, type: threshold, expression: A, conditions: [{evaluator: {type: gt, params: [0]}}]}

      - uid: salient-health
        title: Salient is not watching
        condition: B
        for: 2m
        noDataState: OK
        execErrState: Error
        labels: {severity: critical}
        annotations:
          summary: "Salient at {{ $labels.instance }} does not answer"
        data:
          - refId: A
            datasourceUid: salient-prometheus
            relativeTimeRange: {from: 600, to: 0}
            model: {refId: A, instant: true, expr: '1 - min by (instance) (up{job="salient"})'}
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model: {refId: B, type: threshold, expression: A, conditions: [{evaluator: {type: gt, params: [0]}}]}

      # One alert for each thing that keeps Salient from seeing, saving or telling.
      - uid: salient-fault
        title: Salient has a fault
        condition: B
        for: 1m
        noDataState: OK
        execErrState: Error
        dashboardUid: salient
        panelId: 18
        annotations:
          summary: "Salient at {{ $labels.instance }} has the fault {{ $labels.fault }}: {{ $labels.subject }}"
          description: "{{ $labels.advice }} /readyz gives the cause."
        data:
          - refId: A
            datasourceUid: salient-prometheus
            relativeTimeRange: {from: 600, to: 0}
            model: {refId: A, instant: true, expr: 'salient_fault_info'}
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model: {refId: B, type: threshold, expression: A, conditions: [{evaluator: {type: gt, params: [0]}}]}

      # Without the job the rules above have no data, which they take for good news.
      - uid: salient-not-scraped
        title: Salient is not scraped
        condition: B
        for: 2m
        noDataState: OK
        execErrState: Error
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no scrape job named salient
          description: Nobody would hear if Salient died. Add the job, or give it that name.
        data:
          - refId: A
            datasourceUid: salient-prometheus
            relativeTimeRange: {from: 600, to: 0}
            model: {refId: A, instant: true, expr: 'absent(up{job="salient"})'}
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model: {refId: B, type: threshold, expression: A, conditions: [{evaluator: {type: gt, params: [0]}}]}
