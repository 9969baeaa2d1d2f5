# Grafana fills in the two variables from its own environment.
apiVersion: 1
datasources:
  - name: Entrowatch
    uid: entrowatch
    type: prometheus
    access: proxy
    url: ${ENTROWATCH_URL}/prometheus
    jsonData:
      httpMethod: POST
      httpHeaderName1: Authorization
      timeInterval: 1s
      prometheusType: Prometheus
      prometheusVersion: 3.0.0
      # The alert rule is Grafana's own; Entrowatch has no rules to manage.
      manageAlerts: false
    secureJsonData:
      httpHeaderValue1: Bearer ${ENTROWATCH_READ_TOKEN}
