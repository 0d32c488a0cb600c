"""Make a random signed graph with planted clusters.

spark-submit jobs/generate.py --nodes N --edges M --out PATH
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("generate")
