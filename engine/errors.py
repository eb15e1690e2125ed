"""The errors that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the file, field or line, and the fix; the command exits with status 2."""


class RunError(RuntimeError):
    """A run could not finish, through no fault of the study. The message says what to do; exit status 1."""
