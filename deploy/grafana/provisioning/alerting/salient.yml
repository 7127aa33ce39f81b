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
            model: {refId: A, instant: true, expr: 'salient_incident_score'}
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
          summary: "Salient at {{ $labels.instance }} is down, stalled, or has a dead source"
        data:
          - refId: A
            datasourceUid: salient-prometheus
            relativeTimeRange: {from: 600, to: 0}
            model: {refId: A, instant: true, expr: '1 - (min by (instance) (salient_healthy) or min by (instance) (up{job="salient"}))'}
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model: {refId: B, type: threshold, expression: A, conditions: [{evaluator: {type: gt, params: [0]}}]}
