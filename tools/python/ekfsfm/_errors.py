"""What goes wrong with files and captures. Wrong arguments raise ValueError or TypeError."""

from collections.abc import Sequence


class FileError(OSError):
    """A file cannot be read or written. The message is the program's: the file, then the cause."""


class NoModelError(FileError):
    """The frames gave no model. The message says why and what to try, and so may `warnings`."""

    def __init__(self, message: str, warnings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.warnings = list(warnings)


class ReconstructionWarning(UserWarning):
    """A doubt about the input, the camera or a model, as the program prints it."""
