"""The public verbs. They choose an engine and hold no algorithm."""
