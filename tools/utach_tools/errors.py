"""The one error that the user sees."""


class UtachError(Exception):
    """Its message is one line that names the cause and the cure."""
