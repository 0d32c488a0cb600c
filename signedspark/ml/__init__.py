"""Stages for a ``pyspark.ml.Pipeline``, under classic Spark and Connect. They need pyspark."""

from signedspark.ml.stages import SignClassifier, SignClassifierModel

__all__ = ["SignClassifier", "SignClassifierModel"]
