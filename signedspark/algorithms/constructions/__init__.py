"""The paper's lower bounds as labellings and adversaries. See :mod:`signedspark.constructions`."""
