"""The running service: settings, ingest pipeline, event feed and alert delivery."""
