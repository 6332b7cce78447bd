"""Traffic that is larger than the log's."""

from typing import NamedTuple


class Growth(NamedTuple):
    """The factors at a date, which is ``at`` as it was written and so many ``months`` from now.

    More ``requests`` have the same mix, so they scale every rate and leave hit ratios alone. A
    larger ``catalogue`` has more objects of the same kind. The log is then taken for a sample of
    them, which hits in proportionally smaller storage as all would in the whole (Waldspurger, Park,
    Garthwaite and Ahmad 2015; Sundarrajan, Feng, Kasbekar and Sitaraman 2017).
    """

    requests: float = 1.0
    catalogue: float = 1.0
    at: str | None = None
    months: float = 0.0
    at_once: float = 1.0  # the part of ``requests`` that takes no time


NO_GROWTH = Growth()
