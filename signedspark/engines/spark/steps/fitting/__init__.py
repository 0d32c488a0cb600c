"""The pooled model's fit on the executors: :mod:`signedspark.scoring.shards`, with ids."""
