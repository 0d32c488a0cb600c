"""Predict the signs of links in large signed networks."""
