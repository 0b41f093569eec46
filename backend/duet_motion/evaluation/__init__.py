"""Metrics and the report of `duet evaluate`."""
