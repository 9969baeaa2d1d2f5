# The service's settings in the Compose stack; docs/configuration.md lists them all.
# Grafana's alert rule follows incidents as it is. To be told directly, take the `# ` off what
# you need below, and give SLACK_WEBHOOK_URL in .env.

# public_url: http://127.0.0.1:8000
# sinks:
#   - type: slack
#     url: ${SLACK_WEBHOOK_URL}
#     events: [incident]
#   - type: alertmanager
#     url: http://alertmanager:9093
#     events: [incident]
#     labels: {severity: warning}
