"""A report as one self-contained web page, or as a fragment for a notebook."""

from signedspark.report.html.page import notebook_html, render

__all__ = ["notebook_html", "render"]
