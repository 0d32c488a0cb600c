"""List a model's nodes with their risk and their harshness.

spark-submit jobs/nodes.py MODEL --out DIR
"""

from signedspark.cli import spark_job

if __name__ == "__main__":
    spark_job("nodes")
