"""A report as plain text."""

from __future__ import annotations

import textwrap

from signedspark.report.sections import Report
from signedspark.report.summary import summarize

WIDTH = 88


def as_text(report: Report) -> str:
    """The answer, the facts in two columns, and any warnings."""
    summary = summarize(report)
    blocks = ["\n".join(map(_wrap, summary.lead))]
    for title, facts in [*summary.glance, *summary.sections]:
        margin = 4 + max(len(label) for label, _ in facts)
        lines = (_wrap(value, f"  {label}".ljust(margin)) for label, value in facts)
        blocks.append("\n".join([title, *lines]))
    if report.get("warnings"):
        blocks.append("\n".join(_wrap(text, "Warning: ") for text in report["warnings"]))
    return "\n\n".join(blocks)


def _wrap(text: str, lead: str = "") -> str:
    # Ids and file names come from users, and must not be able to drive the terminal.
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return textwrap.fill(
        printable or "-",
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
