"""The progress bar, on standard error."""

import sys
from time import monotonic
from typing import Any, Self


class ProgressBar:
    """`shows` defaults to whether somebody is watching, in a terminal or a notebook."""

    def __init__(self, replicas: int, shows: bool | None) -> None:
        self._replicas, self._forced = replicas, shows
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shows = is_watched if shows is None else shows
        self._bar: Any = None
        # A run that is over in a blink needs none, unless it was asked for.
        self._due = monotonic() + (0 if shows else 0.2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def show(self, done: float, label: str | None = None) -> None:
        if not self._shows or monotonic() < self._due:
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True, force_terminal=self._forced or None)
            self._bar = Progress(
                console=console, transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._task = self._bar.add_task(
                label or f"{self._replicas:,} replicas", total=self._replicas
            )
            self._bar.start()
        self._bar.update(self._task, completed=done, description=label, refresh=True)
        self._due = monotonic() + 0.1
