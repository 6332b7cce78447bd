"""The operation of section 5, period by period.

In a period, requests arrive, the holders deliver, and copies are made for the next period. A
request is due ``pace`` more bytes in each period; what is due and not delivered is backlog.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.problems.mesh.config import Operation
from scap_cli.problems.mesh.distribution import distribute

MB = 1e6
# Relative to a content's size. A smaller backlog is what rounding leaves of a full delivery.
_BACKLOG_ROUNDING = 1e-9


class PeriodEnd(NamedTuple):
    """What is known at the end of a period."""

    distance: Floats  # between servers
    size: Floats
    origin: Ints
    awaited: Floats  # by (server, content): the bytes that its requests have yet to get
    total_storage: float


# Gives the copies that the next period should have, by (server, content).
Replan = Callable[[PeriodEnd], Flags]


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Request i is for ``item[i]`` at ``node[i]`` from the period ``arrival[i]``, which ascends."""

    spec: Operation
    distance: Floats
    size: Floats
    origin: Ints
    node: Ints
    item: Ints
    arrival: Ints


@dataclass(frozen=True, eq=False)
class Period:
    """``flow`` is bytes by (``active`` request, server), under ``placement``.

    ``due`` became due in this period, ``backlog`` is late after it, and ``copied`` is replicated.
    """

    placement: Flags
    active: Ints
    flow: Floats
    due: float
    backlog: float
    copied: float


def operate(scenario: Arrivals, capacity: Floats, replan: Replan | None = None) -> Iterator[Period]:
    """Each period in turn. Without ``replan``, a server copies in the contents that it missed."""
    spec, size, node, item = scenario.spec, scenario.size, scenario.node, scenario.item
    # When each copy was made, counted in copies; infinite where there is none.
    copied_at = np.full((len(capacity), len(size)), np.inf)
    copied_at[scenario.origin, np.arange(len(size))] = np.arange(len(size))
    not_yet_due, backlog = size[item], np.zeros(len(item))
    for period in range(spec.periods):
        arrived, placement = scenario.arrival <= period, copied_at < np.inf
        due = np.where(arrived, np.minimum(not_yet_due, spec.pace), 0)
        not_yet_due, backlog = not_yet_due - due, backlog + due
        active = np.flatnonzero(backlog)
        price = np.where(
            placement.T[item[active]],
            scenario.distance[node[active]] / size[item[active], None],
            np.inf,
        )
        wanted = np.minimum(backlog[active], spec.client_bandwidth)
        flow = distribute(wanted, price, spec.backlog_penalty / MB, spec.server_bandwidth)
        backlog[active] -= flow.sum(axis=1)
        backlog[backlog < _BACKLOG_ROUNDING * size[item]] = 0
        awaited = np.zeros(copied_at.shape)
        np.add.at(awaited, (node[active], item[active]), (not_yet_due + backlog)[active])
        if replan is None:
            missed = active[~placement[node[active], item[active]]]
            misses = list(
                dict.fromkeys(zip(node[missed].tolist(), item[missed].tolist(), strict=True))
            )
            copied = _copy_in(
                copied_at, size, capacity, misses, awaited if spec.eviction == "aware" else None
            )
        else:
            plan = replan(
                PeriodEnd(scenario.distance, size, scenario.origin, awaited, float(capacity.sum()))
            )
            copied = _move_to(copied_at, size, float(capacity.sum()), plan)
        yield Period(placement, active, flow, float(due.sum()), float(backlog.sum()), copied)


def _copy_in(
    copied_at: Floats,
    size: Floats,
    capacity: Floats,
    misses: list[tuple[int, int]],
    awaited: Floats | None,
) -> float:
    """Copy each missed content to its server if room can be made, and return the bytes copied.

    Blind eviction takes the oldest copies. With ``awaited``, those that local requests await least
    go first, and only for a content that they await more. A last copy or a new one never goes.
    """
    present = copied_at < np.inf
    copies, newest, copied = present.sum(axis=0), copied_at[present].max(), 0.0
    if awaited is not None:
        misses = sorted(misses, key=lambda miss: -awaited[miss])
    for turn, (server, item) in enumerate(misses, start=1):
        free = capacity[server] - size[copied_at[server] < np.inf].sum()
        evictable = np.flatnonzero((copied_at[server] <= newest) & (copies > 1))
        priority = np.zeros(len(size)) if awaited is None else awaited[server]
        evictable = evictable[np.lexsort((copied_at[server, evictable], priority[evictable]))]
        needed = int(np.searchsorted(np.append(0, np.cumsum(size[evictable])), size[item] - free))
        evicted = evictable[:needed]
        if needed > len(evictable) or (
            awaited is not None and priority[evicted].sum() >= priority[item]
        ):
            continue
        copied_at[server, evicted], copied_at[server, item] = np.inf, newest + turn
        copies[evicted] -= 1
        copies[item] += 1
        copied += size[item]
    return copied


def _move_to(copied_at: Floats, size: Floats, total: float, plan: Flags) -> float:
    """Make the planned copies. Others stay, newest first, as long as the total allows."""
    server, item = np.nonzero((copied_at < np.inf) & ~plan)
    order = np.argsort(-copied_at[server, item], kind="stable")
    dropped = order[np.cumsum(size[item[order]]) > total - (plan * size).sum()]
    new = plan & (copied_at == np.inf)
    copied_at[new] = copied_at[copied_at < np.inf].max() + 1
    copied_at[server[dropped], item[dropped]] = np.inf
    return float((new * size).sum())
