"""Dashboards and annotations in Grafana."""
