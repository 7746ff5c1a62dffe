"""The ``ekfsfm`` command."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def main() -> NoReturn:
    """Become the program, which then has the terminal, the signals and the exit code."""
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(Path(__file__).with_name("ekfsfm"), ["ekfsfm", *sys.argv[1:]])


if __name__ == "__main__":
    main()
