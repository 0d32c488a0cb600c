"""Add new events to a stored model.

spark-submit jobs/update.py MODEL EVENTS --out DIR
"""

from __future__ import annotations

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("update")
