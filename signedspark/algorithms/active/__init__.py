"""Active learning: which edges to query, and the circuit rule that predicts the rest."""
