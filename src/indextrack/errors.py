"""The errors that end a command with a message instead of a traceback."""


class UserError(ValueError):
    """A mistake in the settings or the data. The message names the place and the remedy."""


class StudyError(RuntimeError):
    """Part of a study failed. What finished is stored, and the same command carries on from there."""
