"""The ``signedspark`` command."""

from signedspark.cli.entry import main, spark_job

__all__ = ["main", "spark_job"]
