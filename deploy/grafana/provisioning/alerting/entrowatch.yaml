apiVersion: 1
# Earlier releases provisioned a rule that fires for every change.
deleteRules:
  - {orgId: 1, uid: entrowatch-change}
groups:
  - name: Incidents
    folder: Entrowatch
    interval: 10s
    rules:
      - uid: entrowatch-incident
        title: An incident is open
        condition: is_open
        # Entrowatch has already waited for the evidence.
        for: 0s
        # The query is empty while all is well.
        noDataState: OK
        execErrState: Error
        annotations:
          # Not `$labels`, which some versions of Grafana replace as an environment variable.
          summary: "{{ .Labels.title }}"
        data:
          - refId: incidents
            datasourceUid: entrowatch
            relativeTimeRange: {from: 900, to: 0}
            model:
              refId: incidents
              # Only the labels that stay as an incident grows, so that it is one alert.
              expr: max by (incident_id, title) (entrowatch_incident)
              instant: true
              range: false
          - refId: is_open
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model:
              refId: is_open
              type: threshold
              expression: incidents
              conditions:
                - evaluator: {type: gt, params: [0]}
