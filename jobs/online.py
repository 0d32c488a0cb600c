"""Predict and learn one edge at a time. The executors read, and the driver learns.

spark-submit jobs/online.py EDGES --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("online")
