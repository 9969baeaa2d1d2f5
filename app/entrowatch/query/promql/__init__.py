"""The part of PromQL that Grafana needs from us.

A query is read into a plan (`plan`), its one selector is resolved to stored series and
changes (`selection`), their samples are put on the query's steps (`windows`), and operators are
applied to the result (`operators`). `evaluate` runs these in order.
"""
