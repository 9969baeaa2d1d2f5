"""Series, events and PromQL out of the store."""
