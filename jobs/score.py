"""Score a table of pairs with a stored model.

spark-submit jobs/score.py MODEL PAIRS --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("score")
