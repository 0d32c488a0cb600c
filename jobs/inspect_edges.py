"""Show how a table of edges is read, and count what it holds.

spark-submit jobs/inspect_edges.py EDGES

Named inspect.py, this file would hide Python's own `inspect` from every job beside it.
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("inspect")
