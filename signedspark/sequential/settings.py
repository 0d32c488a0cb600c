"""The names that users choose among. Importing this loads no library."""

LEARNERS = ("streaming", "weighted-majority", "halving")
ORDERS = ("file", "shuffled", "time")
