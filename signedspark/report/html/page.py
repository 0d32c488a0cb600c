"""Fill the templates. They escape every value, so users' text stays text."""

from __future__ import annotations

import functools
from pathlib import PurePath
from typing import TYPE_CHECKING

from signedspark.report.html.accuracy import accuracy_panels, model_panels
from signedspark.report.html.charts import Panel
from signedspark.report.html.clusters import cluster_panels
from signedspark.report.html.decisions import decision_panels
from signedspark.report.html.drawing import Drawing, drawing_panels
from signedspark.report.html.neighbourhood import neighbourhood_panels
from signedspark.report.html.plans import plan_panels, round_panels
from signedspark.report.sections import Report
from signedspark.report.summary import summarize
from signedspark.wording import clipped

if TYPE_CHECKING:
    from jinja2 import Environment


def render(report: Report, drawing: Drawing | None = None) -> str:
    """The text of ``report.html``: the answer, then charts, then every fact of the summary.

    The page has no script and loads nothing, and its size does not grow with the graph.
    ``drawing`` is a clustered graph, which is drawn if it is small.
    """
    summary = summarize(report)
    rows = [
        [*neighbourhood_panels(report), *decision_panels(report)],
        [*round_panels(report), *accuracy_panels(report), *model_panels(report)],
        [*(drawing_panels(*drawing) if drawing else ()), *cluster_panels(report)],
        list(plan_panels(report)),
    ]
    panels = [panel for row in rows for panel in _fill_gaps(row)]
    page = _templates().get_template("page.html")
    source = clipped(PurePath(report.get("input", {}).get("source", "")).name)
    return page.render(report=report, source=source, summary=summary, panels=panels)


def notebook_html(report: Report) -> str:
    """The summary as a fragment whose styles touch nothing else in a notebook."""
    template = _templates().get_template("notebook.html")
    return template.render(report=report, summary=summarize(report))


def _fill_gaps(panels: list[Panel]) -> list[Panel]:
    """Narrow panels stand in pairs; widen any that would be left without a partner."""
    filled: list[Panel] = []
    while panels:
        paired = len(panels) > 1 and not (panels[0].wide or panels[1].wide)
        filled += panels[:2] if paired else [panels[0]._replace(wide=True)]
        panels = panels[2 if paired else 1 :]
    return filled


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
