global:
  # A train crosses a short section in ten seconds.
  scrape_interval: 5s
  evaluation_interval: 15s
  # Uncomment with the address at which your operators read the runbook, to make alerts link to it.
  # external_labels:
  #   runbook: https://git.example.org/railwatch/blob/main/docs/operate/runbook.md

rule_files: [rules.yml]

alerting:
  alert_relabel_configs:
    - {action: labeldrop, regex: runbook}
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

# The rules and the platform dashboard rely on these job names.
scrape_configs:
  - job_name: railwatch-collector
    honor_labels: true
    static_configs:
      - targets: ["collector:9471"]
        # So that a dead collector is one alert: the alerts service's own inhibits this job's.
        labels: {line: demo}
  - job_name: railwatch-worker
    # Docker's DNS lists every replica of a scaled service.
    dns_sd_configs:
      - {names: [worker], type: A, port: 9472, refresh_interval: 10s}
  - job_name: railwatch-alerts
    static_configs:
      - targets: ["alerts:9470"]
  - job_name: railwatch-metrics
    static_configs:
      - targets: ["metrics:9473"]
  - job_name: railwatch-alertmanager
    static_configs:
      - targets: ["alertmanager:9093"]
