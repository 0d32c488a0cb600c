"""Reading what a verb is given: graphs, labels, tables of nodes, and stored plans and models."""
