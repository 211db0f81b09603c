"""Work that must not hold up the window."""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from grass_geostat.runtime.errors import GeostatError

Update = Callable[[], object]
# A task runs on the worker, and yields updates for the window's thread to run. It can be given
# up wherever it yields, so it may also yield None.
Steps = Iterator[Update | None]


class Worker:
    """One thread, for which only the newest task counts. Updates of older ones are dropped."""

    def __init__(self, on_error: Callable[[str], None]) -> None:
        self._on_error, self._changed = on_error, threading.Condition()
        self._newest: Steps | None = None
        self._delay, self._is_closed = 0.0, False
        self._updates: list[Update] = []
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        return self._newest is not None or bool(self._updates)

    def submit(self, task: Steps | None, delay: float = 0.0) -> None:
        """The task starts after `delay` seconds, unless another comes first. None cancels."""
        with self._changed:
            self._newest, self._delay, self._updates = task, delay, []
            self._changed.notify()

    def deliver(self) -> None:
        """Run the updates that are ready, on the caller's thread."""
        while self._updates:
            self._updates.pop(0)()

    def close(self, wait: bool) -> None:
        self._is_closed = True
        self.submit(None)
        if wait:
            self._thread.join()

    def _serve(self) -> None:
        while not self._is_closed:
            if task := self._next_task():
                with np.errstate(all="ignore"):  # an absurd model shows in its results
                    self._run(task)

    def _next_task(self) -> Steps | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._is_closed)
            task = self._newest
            is_replaced = self._changed.wait_for(lambda: self._newest is not task, self._delay)
            return None if is_replaced else task

    def _run(self, task: Steps) -> None:
        try:
            for update in task:
                if not self._post(task, update):
                    return
        except Exception as error:  # the window must outlive it, with the user's work
            is_plain = isinstance(error, GeostatError)
            text = str(error) if is_plain else f"This model cannot be used ({error!r}). Undo it."
            self._post(task, lambda: self._on_error(text))
        with self._changed:
            if self._newest is task:
                self._newest = None

    def _post(self, task: Steps, update: Update | None) -> bool:
        with self._changed:
            if self._newest is task and update:
                self._updates.append(update)
            return self._newest is task
