"""Choose which edges to label.

spark-submit jobs/select_queries.py EDGES --out PLAN

Named select.py, this file would hide Python's own `select` from every job beside it.
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("select")
