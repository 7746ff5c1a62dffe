"""The ``ekfsfm`` command. Inside the package, it would wait for NumPy to be imported."""

import os
import signal
import sys


def main() -> None:
    """Become the program, which then has the terminal, the signals and the exit code."""
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(os.path.join(os.path.dirname(__file__), "ekfsfm", "ekfsfm"), ["ekfsfm", *sys.argv[1:]])
