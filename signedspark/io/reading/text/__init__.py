"""Delimited text: its encoding, its dialect and header, and its cells."""
