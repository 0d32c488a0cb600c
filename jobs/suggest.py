"""Choose the next edges to label.

spark-submit jobs/suggest.py EDGES --count N --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("suggest")
