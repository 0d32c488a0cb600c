"""The main job: plan, predict and count the mistakes on a signed graph.

spark-submit jobs/evaluate.py EDGES --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("evaluate")
