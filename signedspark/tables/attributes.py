"""How an attribute of a node or an edge is encoded.

Every value is one 64-bit float. A number stays as it is, a missing value is NaN, and a category is
a hash of its name among the floats from ``FIRST_CATEGORY`` up to twice that. So no pass over the
data has to decide what a column holds, or to list its categories.
"""

FIRST_CATEGORY = 2.0**1000
