"""The errors that the user sees."""


class UtachError(Exception):
    """Its message is one line that names the cause and the cure."""


class OutOfReach(UtachError):
    """The unit or its port does not answer, which may pass."""
