"""Failures that the user can mend."""


class UserError(Exception):
    """Ends a command with its message as one line on stderr, exit status 1 and no traceback."""
