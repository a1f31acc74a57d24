apiVersion: 1
datasources:
  # The dashboards find it by this uid.
  - uid: railwatch-prometheus
    name: Railwatch Prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # Prometheus's scrape interval, from which Grafana sizes the windows of rates.
      timeInterval: 5s
