apiVersion: 1
groups:
  - name: Changes
    folder: Entrowatch
    interval: 10s
    rules:
      - uid: entrowatch-change
        title: A metric has changed
        condition: changed
        # The detector has already waited for the change to last.
        for: 0s
        # The query is empty while nothing changes.
        noDataState: OK
        execErrState: Error
        annotations:
          # Not `$labels`, which some versions of Grafana replace as an environment variable.
          summary: "{{ .Labels.summary }}"
        data:
          - refId: detected
            datasourceUid: entrowatch
            relativeTimeRange: {from: 900, to: 0}
            model:
              refId: detected
              # Each change fires for this long after its detection, however old its onset is.
              expr: count_over_time(entrowatch_change[15m])
              instant: true
              range: false
          - refId: changed
            datasourceUid: __expr__
            relativeTimeRange: {from: 0, to: 0}
            model:
              refId: changed
              type: threshold
              expression: detected
              conditions:
                - evaluator: {type: gt, params: [0]}
