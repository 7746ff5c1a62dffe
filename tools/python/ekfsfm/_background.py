"""Long native calls go on another thread, since Python hears Ctrl-C only between its own steps."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Job(Generic[Value]):
    """Work on a thread of its own. Importing concurrent.futures would add 10 ms to each start."""

    def __init__(self, work: Callable[[], Value], *, is_awaited_at_exit: bool = True) -> None:
        self._values: list[Value] = []
        self._error: BaseException | None = None
        self._done = threading.Event()
        threading.Thread(target=self._run, args=[work], daemon=not is_awaited_at_exit).start()

    def _run(self, work: Callable[[], Value]) -> None:
        try:
            self._values.append(work())
        except BaseException as error:
            self._error = error
        self._done.set()

    def wait(self) -> None:
        """Wait for the end. A signal may land on any thread, so this looks for one now and then."""
        while not self._done.wait(0.1):
            pass

    def result(self) -> Value:
        """Wait, and return or raise what the work did."""
        self.wait()
        if self._error is not None:
            raise self._error
        return self._values[0]
