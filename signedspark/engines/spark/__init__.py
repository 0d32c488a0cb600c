"""The Spark engine: DataFrame and Arrow calls only, valid on classic and Connect sessions."""
