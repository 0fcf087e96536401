"""The errors that Partita raises on purpose. Their text is written for the user."""

import errno

_EXHAUSTED = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EIO)


class PartitaError(Exception):
    """A failure while running."""


class InputError(PartitaError, ValueError):
    """A wrong call or a bad file."""


class DeviceError(PartitaError):
    """An audio device or server that cannot be used now."""


def os_reason(error: OSError) -> str:
    """The system's own words for a failure, without the error number."""
    return error.strerror or str(error)


def file_error(subject: object, error: OSError) -> PartitaError:
    """The error for a file that cannot be opened or made. A full or failing disk is no fault of the call."""
    return (PartitaError if error.errno in _EXHAUSTED else InputError)(f"{subject}: {os_reason(error)}")
