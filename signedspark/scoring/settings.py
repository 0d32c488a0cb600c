"""The choices and limits of fitting, in a module that is quick to import."""

LEARNERS = ("pooled", "clustering", "lp", "spectral")

THRESHOLDS = ("half", "macro-f1", "mcc")

MAX_DRIVER_LABELS = 10_000_000
"""On Spark, up to this many labels are collected and fitted on the driver."""
