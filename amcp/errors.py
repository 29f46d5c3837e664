"""Errors that are meant for the user: each is one sentence, and carries its exit code."""


class AmcpError(Exception):
    """Something could not be done. The message names the file and the cause."""

    exit_code = 1


class UsageError(AmcpError):
    """Bad usage or settings; nothing was started."""

    exit_code = 2


class NotFoundError(UsageError):
    """The user named a unit, package or configuration that does not exist."""


class ConflictError(AmcpError):
    """The thing exists, but is not in a state that allows what was asked."""


class NotAllowedError(AmcpError):
    """The user's role does not allow what was asked."""


class UserFileError(UsageError):
    """Something is wrong in a file that a person wrote."""

    def __init__(self, file: str, cause: str, line: int = 0) -> None:
        super().__init__(f"{file}, line {line}: {cause}." if line else f"{file} {cause}.")
        self.file, self.cause, self.line = file, cause, line
