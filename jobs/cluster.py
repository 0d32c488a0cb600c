"""Split the nodes into factions. The executors read, and the driver searches.

spark-submit jobs/cluster.py EDGES --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("cluster")
