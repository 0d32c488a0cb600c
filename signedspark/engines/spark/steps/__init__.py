"""The steps of the job, each with its driver's part and its executors'."""
