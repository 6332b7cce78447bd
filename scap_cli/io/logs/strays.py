"""Requests whose times lie far from all others, as a clock that was not set writes them."""

import numpy as np

from scap_cli.base.amounts import DAY
from scap_cli.errors import warn
from scap_cli.io.logs.times import iso_time
from scap_cli.io.logs.trace import Spool

# Strays are at most this share of the requests at either end, or one of at least this many.
_MOST_STRAYS, _LEAST_REQUESTS = 0.01, 10
# They are further from the others than this many times the others' span, and than a day. In a log
# of fewer than this many requests long pauses are usual, and the gap must be a year.
_GAP_FACTOR, _SPARSE_LOG = 2, 200
_YEAR = 365 * DAY


def move_strays(requests: Spool, numeric: bool, place: str) -> None:
    """Give them the time of the nearest other request, with a warning. The order stays.

    Horizons, periods and lifetimes all follow from the times, so one such line would change a plan.
    """
    count = requests.size
    if count < _LEAST_REQUESTS:
        return
    outer = max(1, int(_MOST_STRAYS * count))
    early, late = (
        requests.view(0, outer + 1)["time"],
        requests.view(count - outer - 1, count)["time"],
    )
    gap = max(_GAP_FACTOR * (late[0] - early[-1]), _YEAR if count < _SPARSE_LOG else DAY)

    def shown(seconds: float) -> str:
        return (None if numeric else iso_time(seconds)) or f"{seconds:.15g}"

    for times, sign, word, flag in (
        (early, 1, "before", "--since"),
        (late[::-1], -1, "after", "--until"),
    ):
        if not len(gaps := np.flatnonzero(sign * np.diff(times) > gap)):
            continue
        strays = int(gaps[-1]) + 1
        furthest, nearest = float(times[0]), float(times[strays])
        start = 0 if sign > 0 else count - strays
        moved = np.array(requests.view(start, start + strays))
        moved["time"] = nearest
        requests.overwrite(start, moved)
        warn(
            f"requests that are dated long {word} all others ({strays:,}, as {shown(furthest)}) "
            f"count as made at {shown(nearest)}. Correct their times, or leave them out "
            f"with {flag}.",
            place,
        )
