"""Features beyond those that every model has. A model lists the facets that it reads."""
