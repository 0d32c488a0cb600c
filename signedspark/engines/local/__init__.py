"""The local engine: Arrow, NumPy and threads, with no JVM."""
