"""The one way that data moves between tasks: parcels of raw columns, and their post."""
