"""Each kind of model: how it is fitted in memory, how it scores, and its stored form."""
