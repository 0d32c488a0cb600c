"""The two engines. They clean, chunk, run the kernels and aggregate."""
