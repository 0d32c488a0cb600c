"""The steps that verbs share. No engine is named here or above."""
