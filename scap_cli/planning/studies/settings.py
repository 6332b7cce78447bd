"""The settings of a real server that a plan tries."""

import math

import numpy as np

from scap_cli.caching.servers import Server
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor

# Beyond the third request, admission seldom gains more.
_USES = (1, 2, 3)
# A largest object is tried that lets in each of these shares of the requests.
_ADMITTED = (0.99, 0.9)


def with_settings(
    assessor: Assessor, caches: list[StrategyName], server: Server
) -> list[StrategyName]:
    """Each of these with the settings that the user has left open, the plainest first.

    Copying down already admits at a later request, so it is not tried with more uses.
    """
    keys, rules = assessor.brief.keys, assessor.brief.caches
    uses = keys.use_counts or [count for count in _USES if count <= server.most_uses]
    sizes = [None, *(_largest_objects(assessor) if rules.max_size is None else ())]
    return [
        name._replace(min_uses=count, max_size=size)
        for size in sizes
        for name in caches
        for count in (uses[:1] if name.copy == "down" and not keys.use_counts else uses)
    ]


def _largest_objects(assessor: Assessor) -> list[int]:
    """In bytes, from the requests before the last backtest. Each keeps some object out."""
    known = assessor.backtest.last.known
    if not len(known):
        return []
    requested = known.size[known.history.objects] / known.unit.scale
    sizes = dict.fromkeys(map(_rounded_up, np.quantile(requested, _ADMITTED, method="higher")))
    return [size for size in sizes if size < requested.max()]


def _rounded_up(size: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** math.floor(math.log10(max(size, 1)))
    return int(next(step * power for step in (1, 2, 5, 10) if step * power >= size))
