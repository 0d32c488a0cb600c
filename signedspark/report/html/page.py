"""Fill the templates. They escape every value, so users' text stays text."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from signedspark.report.summary import Report, summarize

if TYPE_CHECKING:
    from jinja2 import Environment

    from signedspark.engines.pairs import Pairs
    from signedspark.graph.arrays import Array


def render(report: Report, drawing: tuple[Pairs, Array] | None = None) -> str:
    """The text of ``report.html``."""
    return _templates().get_template("page.html").render(report=report, summary=summarize(report))


def notebook_html(report: Report) -> str:
    """The summary as a fragment whose styles touch nothing else in a notebook."""
    template = _templates().get_template("notebook.html")
    return template.render(report=report, summary=summarize(report))


@functools.cache
def _templates() -> Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
