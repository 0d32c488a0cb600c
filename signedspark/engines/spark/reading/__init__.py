"""Sources as DataFrames, with the rows, report and refusals of the local reader."""
