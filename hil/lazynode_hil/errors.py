"""The errors that users see. Each carries its exit code and a message that names the cause."""

# The exit codes of a command that raised none.
EXIT_PASSED, EXIT_FAILED, EXIT_UNFINISHED = 0, 1, 4


class LazynodeError(Exception):
    """Base of every error that lazynode raises on purpose."""

    exit_code = 2


class InputError(LazynodeError):
    """A file, an option or an argument is wrong."""

    exit_code = 2


class UnsupportedError(InputError):
    """The node's hello does not list a feature that is needed. The pytest plugin skips on it."""


class LinkError(LazynodeError):
    """The board or the serial link failed. It says nothing about the policy."""

    exit_code = 3
    # What crossed the wire up to the failure, if the run was being recorded.
    transcript: bytes = b""
