"""List the labels that the rest of the graph contradicts.

spark-submit jobs/review.py EDGES --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("review")
