"""The slots in which placements come near a limit, as rows for the solver.

The simulator finds the slots. The requests of each then become its entries.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints, among, distinct, stable_order
from scap_cli.caching.routes import Routes, make_routes
from scap_cli.caching.spec import default_rules
from scap_cli.model.failure import Failure
from scap_cli.model.trace import PASSES
from scap_cli.problems.designs import Scenarios, in_hindsight
from scap_cli.problems.load_keys import LOAD_ROUNDING, LoadQuestion
from scap_cli.problems.loads import Overload
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.rates import Resources, Slots
from scap_cli.simulation.simulate import simulate, simulate_failures
from scap_cli.solvers.placement.loads.rows import Entries, LoadRows, Streams
from scap_cli.solvers.placement.task import Copies, Task

# A slot becomes a row from this share of its limit on, as the next placement may well break it.
_NEAR = 0.9
# The row of all entries that exceed their slot's limit by themselves. Its own limit is 0.
_FORCED = 0


class UnavoidableLoadError(Exception):
    """What no copy can take off a resource exceeds its limit. The argument is the ``Overload``."""


class _Slots(NamedTuple):
    """Pairs of resource and slot, with the share of their limit that they come to."""

    state: Ints
    resource: Ints
    slot: Ints
    share: Floats


class PeakRows:
    """A *state* is normal operation, which is 0, or a failure to survive.

    The solver's sites are the instance's nodes. ``worst`` is the fullest slot of the last check.
    """

    def __init__(self, scenarios: Scenarios, question: LoadQuestion, task: Task) -> None:
        scenario = in_hindsight(scenarios)
        self._scenario = replace(scenario.part(range(len(scenario))), weight=scenario.weight)
        self._scenarios, self._task, self._network = scenarios, task, scenario.network
        self._site_of = scenarios.instance.hierarchy.node_of
        self._capacity = task.capacity[self._site_of]
        self._failures = [None, *question.survived(self._network, self._capacity > 0)]
        self.resources, slots = Resources(self._network.network), Slots.of(scenario)
        assert slots is not None
        self._slots, requests = slots, self._scenario.history.requests
        self._most = (
            (question.most or 1) * self.resources.capacity * slots.seconds / 8 * (1 + LOAD_ROUNDING)
        )
        self._slot_of = slots.holding(requests.time, len(requests.nodes))
        self._sent = requests.sent if scenario.weight is None else requests.sent * scenario.weight
        self._sent = self._sent * scenario.growth.requests
        self._passes = requests.are(PASSES)
        self._client = (
            self._network.origin_of(requests.objects) * scenario.node_count + requests.nodes
        )

        self._known: dict[int, Ints] = {}  # by state, resource x slots + slot of its rows
        self._first_stream: dict[tuple[int, int], Ints] = {}
        self._streams = [Streams(*np.zeros((2, 0), np.int32), *np.zeros((2, 0), bool))]
        self._largest = np.zeros(0)  # by stream, the largest object that a copy could take off
        self._limits, nothing = [np.zeros(1)], np.zeros(0, np.int64)
        self._entries = [(nothing, nothing, nothing, np.zeros(0))]
        self.rows, self.worst = self._assembled(), Overload(0, None, None, 0.0)

    def check(self, copies: Copies, thoroughly: bool = True) -> bool:
        """Unless ``thoroughly``, only under the failures that have rows already.

        Raises ``UnavoidableLoadError`` for the slot in which that load is furthest over its limit.
        """
        design = self._scenarios.placed(copies.site, copies.item)
        states = [n for n in range(1, len(self._failures)) if thoroughly or n in self._known]
        failures = [failure for n in states if (failure := self._failures[n])]
        normal = simulate(design, self._scenario)
        found = [self._near(normal), *simulate_failures(design, normal, failures, self._near)]
        state = np.repeat([0, *states], [len(each.slot) for each in found])
        near = _Slots(*map(np.concatenate, zip(*found, strict=True)))._replace(state=state)
        if not len(near.slot):
            return True
        # Of the states of one slot only the worst counts, as most failures leave it alone.
        order = np.argsort(-near.share, kind="stable")
        key = near.resource * self._slots.total + near.slot
        own = order[np.unique(key[order], return_index=True)[1]]
        worst_state, resource, slot, share = (each[order[0]].item() for each in near)
        self.worst = self._overload(worst_state, resource, slot, share * self._most[resource])
        if share > 1:
            self._add(near.state[own], key[own])
        return bool(share <= 1)

    def _near(self, flows: Flows) -> _Slots:
        assert flows.rates is not None
        share = flows.rates.sent / self._most[flows.rates.resource]
        own = np.flatnonzero(share > _NEAR)
        return _Slots(0 * own, flows.rates.resource[own], flows.rates.slot[own], share[own])

    def _overload(self, state: int, resource: int, slot: int, sent: float) -> Overload:
        failure, rate = self._failures[state], float(self._slots.rate(np.array(sent)))
        return Overload(int(resource), self._slots.start(int(slot)), failure and failure.name, rate)

    def _add(self, states: Ints, keys: Ints) -> None:
        count, unavoidable = len(self._limits), list[Overload]()
        for state in np.unique(states).tolist():
            known, own = self._known.get(state, keys[:0]), keys[states == state]
            if not len(own := own[~among(own, known)]):
                continue
            self._known[state], routes = np.union1d(known, own), self._routes(self._failures[state])
            resources, slots = np.divmod(own, self._slots.total)
            for resource in np.unique(resources).tolist():
                if (state, resource) not in self._first_stream:
                    self._first_stream[state, resource] = self._add_streams(routes, resource)
                unavoidable += self._add_rows(state, resource, slots[resources == resource])
        if unavoidable:
            raise UnavoidableLoadError(
                max(unavoidable, key=lambda o: o.rate / self._most[o.resource])
            )
        if len(self._limits) > count:
            self.rows = self._assembled()

    def _routes(self, failure: Failure | None) -> Routes:
        network = self._network.under(failure) if failure else self._network
        return make_routes(network, self._capacity, default_rules(self._scenarios.nearest))

    def _add_streams(self, routes: Routes, resource: int) -> Ints:
        """By client, the number of its stream, or -1 if it can never load the resource."""
        origins, count = routes.cache_row + 1, self._scenario.node_count
        origin, node = np.divmod(np.arange(origins * count), count)
        is_node = resource >= self.resources.first_node
        if is_node:
            own = resource - self.resources.first_node
            origin_loads = self._network.origins[origin] == own
        else:
            behind = _behind(routes.next_node, *self.resources.ends(resource))
            origin_loads = behind[origin, node]
        is_served = routes.distance[origin, node] < np.inf
        client, cache = _asked(routes, origin, node, is_served, self._scenarios.nearest)
        site = routes.node[cache]
        if is_node:
            site_loads = site == own
        elif self._scenarios.nearest:
            site_loads = behind[routes.cache_row + cache, node[client]]
        else:
            site_loads = origin_loads[client] & ~behind[origin[client], site]
        is_kept = origin_loads & is_served
        is_kept[client[site_loads]] = True
        number = np.cumsum(is_kept) - 1
        client, site, site_loads = (each[is_kept[client]] for each in (client, site, site_loads))
        lengths = np.bincount(number[client], minlength=is_kept.sum())
        sites = self._site_of[site].astype(np.int32)
        self._streams.append(Streams(lengths, sites, site_loads, origin_loads[is_kept]))
        largest = np.where(origin_loads[is_kept], 0.0, np.inf)
        np.maximum.at(largest, number[client], self._capacity[site] * ~site_loads)
        first, self._largest = len(self._largest), np.append(self._largest, largest)
        return np.where(is_kept, first + number, -1)

    def _add_rows(self, state: int, resource: int, slots: Ints) -> Iterator[Overload]:
        """Yields the fullest slot if the load that no copy can remove exceeds the limit there.

        Amounts are cut down to their row's excess, which keeps its whole solutions and tightens its
        relaxation (Crowder, Johnson and Padberg 1983).
        """
        first, stop = (np.searchsorted(self._slot_of, slots, side) for side in ("left", "right"))
        row = np.repeat(np.arange(len(slots)), stop - first)
        request = np.arange(len(row)) + (stop - np.cumsum(stop - first))[row]
        stream = self._first_stream[state, resource][self._client[request]]
        row, request, stream = (each[stream >= 0] for each in (row, request, stream))
        item, sent = self._scenario.history.objects[request], self._sent[request]
        largest = self._largest[stream]
        is_free = ~self._passes[request] & (self._task.size[item] <= largest) & (sent > 0)
        fixed = np.bincount(row, sent * (~is_free & (largest < np.inf)), len(slots))
        if fixed.max() > self._most[resource]:
            yield self._overload(state, resource, slots[fixed.argmax()], fixed.max())
            return
        limit = self._most[resource] - fixed
        if not (sent % 1).any():
            limit = np.floor(limit)

        row, item, stream, sent = (each[is_free] for each in (row, item, stream, sent))
        _, pair = distinct(item * np.int64(len(self._largest)) + stream)
        _, first, entry = np.unique(pair * np.int64(len(slots)) + row, True, True)
        row, item, stream, amount = row[first], item[first], stream[first], np.bincount(entry, sent)
        is_forced = amount > limit[row]
        excess = np.bincount(row, amount * ~is_forced, len(slots)) - limit
        amount = np.where(is_forced, amount, np.minimum(amount, excess[row]))
        is_needed, is_kept = excess > 0, is_forced | (excess[row] > 0)
        limit = np.bincount(row, amount * ~is_forced, len(slots)) - excess
        row = np.where(
            is_forced, _FORCED, sum(map(len, self._limits)) + np.cumsum(is_needed)[row] - 1
        )
        self._limits.append(limit[is_needed].clip(min=0))
        self._entries.append((item[is_kept], row[is_kept], stream[is_kept], amount[is_kept]))

    def _assembled(self) -> LoadRows:
        item, row, stream, amount = map(np.concatenate, zip(*self._entries, strict=True))
        order, count = stable_order(item), np.bincount(item, minlength=len(self._task.size))
        entries = Entries(np.append(0, np.cumsum(count)), row[order], stream[order], amount[order])
        streams = Streams(*map(np.concatenate, zip(*self._streams, strict=True)))
        streams = streams._replace(starts=np.append(0, np.cumsum(streams.starts)))
        return LoadRows(np.concatenate(self._limits), entries, streams)


def _behind(next_node: Ints, sender: int, receiver: int) -> Flags:
    """By row and node, whether answers to it cross the link."""
    rows, nodes = np.arange(len(next_node))[:, None], np.arange(next_node.shape[1])
    ahead = np.where((next_node < 0) | (nodes == receiver), nodes, next_node)
    for _ in range(len(nodes).bit_length()):  # each node points twice as far in each round
        ahead = ahead[rows, ahead]
    return np.asarray((ahead == receiver) & (next_node[:, receiver, None] == sender))


def _asked(
    routes: Routes, origin: Ints, node: Ints, is_served: Flags, nearest: bool
) -> tuple[Ints, Ints]:
    """Each client with the caches that may serve it, in the order in which it asks them."""
    if nearest:
        caches = 1 + np.argsort(routes.node[1:])  # the lower node wins a tie
        distance = routes.distance[routes.cache_row + caches][:, node].T
        client, own = np.nonzero(
            (distance < routes.distance[origin, node, None]) & is_served[:, None]
        )
        order = np.lexsort((distance[client, own], client))
        return client[order], caches[own[order]]
    client = np.flatnonzero(is_served)
    cache, found = routes.first_cache[origin[client], node[client]], [np.zeros((2, 0), np.int64)]
    while len(client := client[cache > 0]):
        found.append(np.array([client, cache := cache[cache > 0]]))
        cache = routes.next_cache[origin[client], cache]
    client, cache = np.hstack(found)
    order = stable_order(client)
    return client[order], cache[order]
