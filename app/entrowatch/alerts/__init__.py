"""Alerts: events from the feed, delivered at least once to the sinks in the configuration."""
