"""Streaming change-point detection for metrics."""
