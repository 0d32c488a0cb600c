"""The public path of :mod:`signedspark.batch.risk`."""
