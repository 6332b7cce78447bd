"""How one long run tells what it is doing, to whoever shows progress."""

import time
from collections.abc import Callable
from typing import NamedTuple

from scap_cli.base.clock import Deadline


class Stage(NamedTuple):
    """``seconds_left`` is an estimate, or None if there is no new one."""

    text: str
    seconds_left: float | None = None


_listener: Callable[[Stage], None] | None = None


def on_stage(listener: Callable[[Stage], None] | None) -> None:
    global _listener
    _listener = listener


def stage(text: str, seconds_left: float | None = None) -> None:
    if _listener:
        _listener(Stage(text, seconds_left))


class Steps:
    """Work of ``count`` steps, of which the coming ones are taken to last as the past ones did.

    A count of 0 is not known.
    """

    def __init__(self, count: float, deadline: Deadline = Deadline(None)) -> None:  # noqa: B008
        self._count, self._deadline, self._started = count, deadline, time.monotonic()
        self._begun = 0.0

    def begin(self, text: str) -> None:
        self.tell(text)
        self._begun += 1

    def tell(self, text: str, done: float | None = None) -> None:
        done, left = self._begun if done is None else done, self._deadline.left
        if done and self._count:
            paced = (time.monotonic() - self._started) * max(0, self._count / done - 1)
            left = min(paced, left or paced)
        stage(text, left)
