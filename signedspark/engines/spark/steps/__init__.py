"""The shuffles of the paper's job. Each file has the driver's part and then the executors'."""
