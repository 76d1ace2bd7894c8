"""The stages of a study, their config, and where their results go."""
