"""A time limit that several steps share."""

import time

# What is left once the time has passed. A solver may take a limit of 0 for none.
_LEAST_SECONDS = 1e-3


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float | None:
        return None if self._end is None else max(_LEAST_SECONDS, self._end - time.monotonic())

    def part(self, share: float) -> "Deadline":
        """One that ends after this share of the time that is left."""
        return self if self._end is None else Deadline(share * (self._end - time.monotonic()))

    @property
    def passed(self) -> bool:
        return self._end is not None and time.monotonic() >= self._end
