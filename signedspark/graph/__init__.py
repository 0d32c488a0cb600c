"""Graphs as flat arrays, their spanning trees, and generators."""
