"""Why input was refused. Every message is fit to show to the sender."""


class InputError(ValueError):
    """Input that cannot be read. Nothing of it is stored."""

    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.cause = cause
        self.field = field


class InvalidField(InputError):
    """The syntax is right, but a field is missing or holds the wrong thing."""


class TooLarge(InputError):
    """Input beyond one of the `Limits`."""


class Unsupported(InputError):
    """A content type, encoding or protocol version that we do not read."""
