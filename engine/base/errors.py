"""The errors that Partita raises on purpose. Their text is written for the user."""


class PartitaError(Exception):
    """A failure while running."""


class InputError(PartitaError, ValueError):
    """A wrong call or a bad file."""


class DeviceError(PartitaError):
    """An audio device or server that cannot be used now."""


def os_reason(error: OSError) -> str:
    """The system's own words for a failure, without the error number."""
    return error.strerror or str(error)
