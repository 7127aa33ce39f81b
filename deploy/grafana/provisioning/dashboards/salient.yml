apiVersion: 1
providers:
  - name: salient
    folder: Salient
    type: file
    options: {path: /usr/share/salient/grafana/dashboards}
