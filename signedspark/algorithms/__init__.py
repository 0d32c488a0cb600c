"""The paper's algorithms. They take and return arrays, and know nothing of Spark, files or ids."""
