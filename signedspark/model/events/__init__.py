"""A log of events: rows with times, in which a pair may recur and change its sign.

An event is described by its *history*: counters of the strictly earlier events of its ends, of its
pair and of the whole log. Counters merge in any order (``counters.py``), so fitting, updating and
backtesting all come down to adding them up. Start with ``history.py``.
"""
