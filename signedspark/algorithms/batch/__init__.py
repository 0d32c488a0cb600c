"""Batch learners that predict signs from one partition of the nodes, and bounds on their risk."""
