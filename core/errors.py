"""The exceptions and the warning of the core."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to do."""


class ModelFileError(InputError):
    """A file that is not a whole model of a format that this release reads."""


class Cancelled(Exception):
    """The caller's monitor asked to stop."""


class VariowarpWarning(UserWarning):
    """Something about the data or the fit that the user should know."""
