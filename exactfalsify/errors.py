"""The errors that a user can cause. The command line prints them without a traceback."""


class InputError(ValueError):
    """A model, file or option is wrong. The message names the place and the cause."""


class CertificateError(ValueError):
    """A certificate was refused. `exit_code` is the one that `exactcheck` gives for it."""

    def __init__(self, message: str, exit_code: int = 3) -> None:
        super().__init__(message)
        self.exit_code = exit_code
