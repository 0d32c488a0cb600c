"""From any source to typed rows: its files, their formats, and what the columns mean."""
