"""What can go wrong with the store. No message holds a password."""


class Unavailable(Exception):
    """The work cannot be done now, and it is safe to try again."""


class Unusable(Exception):
    """The store cannot be used as it is set up; trying again will not help."""


class Damaged(Exception):
    """A series' stored bytes are not what was written."""


class NewerFormat(Damaged):
    """A later release wrote this record. It is left untouched."""
