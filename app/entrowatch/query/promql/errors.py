"""Why a query gets no answer. Every message is fit to show in a panel."""


class BadQuery(ValueError):
    """A query or parameter that is malformed, or beyond what we support."""


class CannotExecute(Exception):
    """A sound query that asks for too much, or whose result would be ambiguous."""
