"""The stages of a study and their tasks."""
