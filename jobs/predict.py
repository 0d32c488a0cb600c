"""Predict the rest of a plan's edges from the answers to its queries.

spark-submit jobs/predict.py PLAN --labels FILE --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("predict")
