"""The metrics service: each configured channel's latest figures, for Prometheus."""
