"""The cheapest set of servers with some storage and some throughput."""

import math
from functools import lru_cache
from typing import NamedTuple

from scap_cli.base import limits
from scap_cli.model.prices import ServerType

# Relative. Sums and rates are floats, so what just suffices may seem a little short, and two sets
# with one price may seem to differ.
_ROUNDING = 1e-12

Counts = tuple[int, ...]  # by kind of server


class ServerSet(NamedTuple):
    counts: Counts
    storage: float
    throughput: float
    monthly: float

    @classmethod
    def of(cls, kinds: tuple[ServerType, ...], counts: Counts) -> "ServerSet":
        held = [(count, kind) for count, kind in zip(counts, kinds, strict=True) if count]
        return cls(
            counts,
            sum(count * kind.storage for count, kind in held),
            sum(count * kind.throughput for count, kind in held),
            sum(count * kind.monthly for count, kind in held),
        )


def cheapest_set(
    kinds: tuple[ServerType, ...], storage: float, throughput: float, stock: Counts | None = None
) -> ServerSet:
    """It is exact. It is part of a ``stock`` if that suffices.

    This is branch and bound that meets no remainder twice. Its time is polynomial in the storage
    over the sizes' common divisor, and at worst exponential in the kinds.
    """
    storage, throughput = storage * (1 - _ROUNDING), throughput * (1 - _ROUNDING)
    found = _cheapest(kinds, storage, 0.0, stock)
    if found is None or found.throughput < throughput:
        found = _cheapest(kinds, storage, throughput, stock)
    return found or cheapest_set(kinds, storage, throughput)


def _enough(kind: ServerType, storage: float, throughput: float) -> int:
    return max(
        math.ceil(storage / kind.storage), math.ceil(throughput / kind.throughput), throughput > 0
    )


@lru_cache(maxsize=4096)
def _cheapest(
    kinds: tuple[ServerType, ...], storage: float, throughput: float, stock: Counts | None
) -> ServerSet | None:
    alone = [_enough(kind, storage, throughput) for kind in kinds]
    limits.SERVERS.check(min(alone), "--prices")
    order = sorted(range(len(kinds)), key=lambda k: alone[k] * kinds[k].monthly)
    # By position in that order, the least that a byte and a bit/s cost from there on.
    per_byte, per_bit = (
        [min(kinds[k].monthly / size[k] for k in order[n:]) for n in range(len(order))]
        for size in ([kind.storage for kind in kinds], [kind.throughput for kind in kinds])
    )
    sizes = [kinds[k].storage for k in order]
    is_whole = all(size % 1 == 0 for size in sizes)
    divisor = [math.gcd(*map(int, sizes[n:])) * is_whole for n in range(len(order))]
    best, counts = None, [0] * len(kinds)
    least_spent: dict[tuple[int, float, float], float] = {}

    def choose(position: int, storage: float, throughput: float, spent: float) -> None:
        nonlocal best
        if storage <= 0 and throughput <= 0:
            own = ServerSet.of(kinds, tuple(counts))
            if best is None or own.monthly < best.monthly:
                best = own
            return
        if step := divisor[position]:  # what is left to choose from comes in such steps
            storage = math.ceil(storage / step) * step
        if least_spent.get((position, storage, throughput), math.inf) <= spent * (1 + _ROUNDING):
            return
        least_spent[position, storage, throughput] = spent
        least = max(storage * per_byte[position], throughput * per_bit[position])
        if best and (spent + least > best.monthly * (1 - _ROUNDING)):
            return
        kind = kinds[number := order[position]]
        enough = _enough(kind, storage, throughput)
        fewest = enough if position == len(order) - 1 else 0
        for count in range(min(enough, stock[number] if stock else enough), fewest - 1, -1):
            counts[number], sent = count, count * kind.throughput if count else 0.0
            left = max(0.0, storage - count * kind.storage), max(0.0, throughput - sent)
            choose(position + 1, *left, spent + count * kind.monthly)
        counts[number] = 0

    choose(0, storage, throughput, 0.0)
    return best
