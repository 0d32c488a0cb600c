"""Fit a model for offline scoring.

spark-submit jobs/fit.py EDGES --out MODEL
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("fit")
