"""Compiling the kernels ahead of their first use, as for an image."""
