"""What a verb returns, in the kind of object that it was given."""
