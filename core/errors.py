"""The exceptions and the warning of the core."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to do."""


class PointError(InputError):
    """Input that is wrong at one point, which stands in this ``row`` of the caller's arrays."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


class NotANumberError(InputError):
    """Text where a number is needed."""


class ModelFileError(InputError):
    """A file that is not a whole model of a format that this release reads."""


class Cancelled(Exception):
    """The caller's monitor asked to stop."""


class VariowarpWarning(UserWarning):
    """Something about the data or the fit that the user should know."""
