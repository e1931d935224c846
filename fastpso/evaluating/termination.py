"""Makes SIGTERM end a call as Ctrl-C does, with the best so far and no process left behind."""

import os
import signal
import threading
from typing import Any


class Termination:
    """Leaves alone a handler that the program has set itself."""

    def __init__(self) -> None:
        #: Set once the signal has come, in case a bare `except` in the user's function ate it.
        self.exit: SystemExit | None = None
        self._pid = os.getpid()

    def __enter__(self) -> "Termination":
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, self)
        return self

    def __call__(self, number: int, frame: Any) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != self._pid:  # a forked child has inherited this handler
            signal.raise_signal(number)
        self.exit = SystemExit(128 + number)
        raise self.exit

    def __exit__(self, *_: Any) -> None:
        if signal.getsignal(signal.SIGTERM) is self:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
