"""Spending the last units of the budget exactly: a small multiple-choice knapsack.

An offer changes one object's number of copies, at a *regret*: how much worse that is than the
object's own choice at the clearing price. An unspent unit has the price as its regret. The total
regret of a solution is its cost above the Lagrangian bound.
"""

from dataclasses import dataclass

import numpy as np

from scap_cli.arrays import Floats, Ints
from scap_cli.compiled import kernel

# Cells of the knapsack's table past which the search gives up its proof.
MOST_CELLS = 400_000_000


@dataclass(frozen=True, eq=False)
class Offers:
    item: Ints
    change: Ints
    regret: Floats

    def __getitem__(self, kept: Ints) -> "Offers":
        return Offers(self.item[kept], self.change[kept], self.regret[kept])

    def __add__(self, other: "Offers") -> "Offers":
        return Offers(
            np.concatenate([self.item, other.item]),
            np.concatenate([self.change, other.change]),
            np.concatenate([self.regret, other.regret]),
        )

    def shortlist(self, reach: int, tolerated: float) -> "Offers":
        """Drop offers that no best solution needs, given that no change exceeds ``reach``.

        Changes that sum to zero can be undone at no loss. Without such a subset the changes can
        be ordered so that their running sums are distinct and within (-reach, reach]. So at most
        2 x reach objects change, and that many of the cheapest offers of each size suffice.
        """
        order = np.lexsort((self.item, self.regret, self.change))
        order = order[self.regret[order] < tolerated]
        sizes = self.change[order]
        return self[order[np.arange(len(order)) - np.searchsorted(sizes, sizes) < 2 * reach]]


def no_offers() -> Offers:
    return Offers(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def best_exchange(
    offers: Offers, spare: int, price: float, tolerated: float
) -> tuple[Offers, float] | None:
    """The offers to accept, at most one an object, and their regret with the unspent units'.

    The answer is the best one unless its regret is above ``tolerated``. Returns None if the table
    would be too large.
    """
    reach = int(np.abs(offers.change).max(initial=spare))
    offers = offers.shortlist(reach, tolerated)
    offers = offers[np.argsort(offers.item, kind="stable")]
    starts = np.append(np.unique(offers.item, return_index=True)[1], len(offers.item))
    gains = np.maximum.reduceat(offers.change, starts[:-1]).clip(min=0)
    losses = -np.minimum.reduceat(offers.change, starts[:-1]).clip(max=0)
    # The positive changes exceed the negative ones by ``spare`` at most.
    window = min(
        reach * (reach + 1), int(losses.sum()) + spare, int(max(gains.sum(), losses.sum()))
    )
    if len(starts) * (2 * window + 1) > MOST_CELLS:
        return None
    accepted, regret = _knapsack(
        starts, offers.change, offers.regret, window, spare, price, tolerated
    )
    return offers[accepted], regret


@kernel
def _knapsack(
    starts: Ints,
    change: Ints,
    regret: Floats,
    window: int,
    spare: int,
    price: float,
    tolerated: float,
) -> tuple[Ints, float]:
    states, groups = 2 * window + 1, len(starts) - 1
    best = np.full(states, np.inf)
    best[window] = 0.0
    choice = np.zeros((groups, states), np.int32)  # 0, or 1 + the offer taken
    for group in range(groups):
        before = best.copy()
        for state in range(states):
            if before[state] <= tolerated:
                for offer in range(starts[group], starts[group + 1]):
                    target, value = state + change[offer], before[state] + regret[offer]
                    if 0 <= target < states and value < best[target]:
                        best[target], choice[group, target] = value, offer + 1
    total, end = np.inf, window
    for state in range(min(states, window + spare + 1)):
        value = best[state] + price * (window + spare - state)
        if value < total:
            total, end = value, state
    accepted, count = np.zeros(groups, np.int64), 0
    for group in range(groups - 1, -1, -1):
        if choice[group, end]:
            accepted[count] = choice[group, end] - 1
            end -= change[accepted[count]]
            count += 1
    return accepted[:count], total
