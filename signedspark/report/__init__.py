"""Metrics, and reports for people: in a terminal, a notebook or a page."""
