"""Benchmarks of a running service, each against a yardstick measured in the same run."""
