"""A study as a DVC project."""
