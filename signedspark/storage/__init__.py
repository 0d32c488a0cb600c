"""Where things are kept: locations, output folders, scratch data and query sheets."""
