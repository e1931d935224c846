"""The progress bar. Rich is imported only once a call has proved to be long."""

import sys
import time
from typing import Any

import numpy as np

from fastpso.backends.launch import RawResults
from fastpso.solving.options import Budget

_PATIENCE_SECONDS = 1.0


def share_done(raw: RawResults, budget: Budget) -> float:
    shares = (~raw.unfinished()).astype(np.float32)
    for spent, limit in (
        (raw.iterations, budget.max_iter),
        (raw.evaluations, budget.max_evals),
    ):
        if limit:
            np.maximum(shares, spent / limit, out=shares)
    return float(shares.mean())


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None, closed, or a writer of the user's own
        return False


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class _TerminalBar:
    def __init__(self, label: str, transient: bool) -> None:
        from rich.console import Console
        from rich.progress import Progress

        self._bar = Progress(
            console=Console(stderr=True),
            auto_refresh=False,
            transient=transient,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(label, total=1.0)
        self._bar.start()

    def update(self, share: float) -> None:
        self._bar.update(self._task, completed=share, refresh=True)

    def stop(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Rich's own would need ipywidgets."""

    def __init__(self, label: str, transient: bool) -> None:
        from IPython.display import display

        self._label, self._transient = label, transient
        self._output: Any = display({"text/plain": ""}, raw=True, display_id=True)

    def update(self, share: float) -> None:
        text = f"{self._label} {share:.0%}"
        bar = f'<progress value="{share:.3f}"></progress> {text}'
        self._output.update({"text/plain": text, "text/html": bar}, raw=True)

    def stop(self) -> None:
        if self._transient:
            self._output.update({"text/plain": ""}, raw=True)


class ProgressBar:
    """`wanted` is True, False, or None for long calls that a terminal or notebook is watching."""

    def __init__(self, wanted: bool | None, label: str = "fastpso") -> None:
        self.enabled = (_in_terminal() or _in_notebook()) if wanted is None else wanted
        self._label = label
        self._transient = wanted is None
        self.began = time.monotonic()
        self._display: Any = None

    def show(self, share: float) -> None:
        if not self.enabled or (
            self._transient and time.monotonic() < self.began + _PATIENCE_SECONDS
        ):
            return
        if self._display is None:
            kind = _NotebookBar if _in_notebook() else _TerminalBar
            self._display = kind(self._label, self._transient)
        self._display.update(min(share, 1.0))

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if kind is None and (self._display or not self._transient):
            self.show(1.0)
        if self._display:
            self._display.stop()
