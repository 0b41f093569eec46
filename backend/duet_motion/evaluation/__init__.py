"""Metrics and the reports of `duet evaluate` and `duet compare`."""
