"""One module a command, each with ``summarize(report) -> Summary``."""
