"""Data from services, kept as files that the one reader then reads."""
