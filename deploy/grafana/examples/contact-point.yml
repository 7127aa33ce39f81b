# Sends Grafana's alerts to Slack. A new Grafana tells nobody until it has a contact point.
#
# Put your incoming webhook's address below, copy this file to /etc/grafana/provisioning/alerting/,
# and restart Grafana. Other types, such as email, pagerduty or teams, differ only in `settings`.
apiVersion: 1
contactPoints:
  - name: salient
    receivers:
      - uid: salient-slack
        type: slack
        settings:
          url: https://hooks.slack.example/services/REPLACE/WITH/YOURS

# This replaces ALL notification policies. If Grafana has some already, delete this part, and add a
# route for `grafana_folder = Salient` under Alerting > Notification policies.
policies:
  - receiver: salient
    # One message for each alert, and no reminder for a day.
    group_by: ["..."]
    group_wait: 10s
    repeat_interval: 24h
