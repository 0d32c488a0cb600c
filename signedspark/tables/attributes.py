"""How an attribute of a node or an edge is coded.

An attribute comes as one 64-bit float: a number as it is, NaN where it is missing, and a category
as a hash of its name among the floats from ``FIRST_CATEGORY`` up to twice that. So no pass over the
data has to decide what a column is, or to list its categories.
"""

FIRST_CATEGORY = 2.0**1000
