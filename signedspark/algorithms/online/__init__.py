"""Online learners: they predict an edge's sign, are told it, and move on to the next edge."""
