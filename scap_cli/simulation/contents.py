"""Storage whose contents are placed, and change only when they are refilled."""

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints, among
from scap_cli.base.compiled import kernel, unsigned
from scap_cli.caching.routes import Routes, make_routes
from scap_cli.caching.spec import Simulate
from scap_cli.model.solution import require
from scap_cli.model.trace import Chunk
from scap_cli.simulation.design import Design, Holdings, Moves
from scap_cli.simulation.scenario import Scenario


class PlacedContents:
    """It serves requests as ``Caches`` does, and shares no code with the solvers."""

    def __init__(self, design: Design, scenario: Scenario) -> None:
        rules = Simulate(route="nearest" if design.nearest else "path")
        self.routes = make_routes(scenario.network, design.capacity, rules)
        self._objects, self._nearest = len(scenario.size), design.nearest
        self._cache_at = np.zeros(scenario.node_count, np.uint32)
        self._cache_at[self.routes.node[1:]] = np.arange(1, len(self.routes.node))
        self._hold(Holdings(design.capacity, design.contents))

    def _hold(self, held: Holdings) -> None:
        objects, nodes = np.divmod(held.copies, len(held.capacity))
        self.held, self._holder = held, self._cache_at[nodes]
        require(self._holder.all(), "a node without storage holds a copy")
        self._first_copy = np.append(0, np.cumsum(np.bincount(objects, minlength=self._objects)))

    def refill(self, moves: Moves, size: Floats, share: float, most_moved: float) -> None:
        """Make the moves, if they keep the limits. Those are scaled to the objects' ``share``."""
        (capacity, copies), nodes = self.held, len(self.held.capacity)
        kept = copies[~among(copies, moves.dropped)]
        require(len(copies) - len(kept) == len(moves.dropped), "a refill drops a missing copy")
        copies = np.sort(np.append(kept, moves.added))
        load = np.bincount(copies % nodes, size[copies // nodes], nodes)
        require(np.all(load <= capacity * share), "a refill overfills a node")
        require(size[moves.added // nodes].sum() <= most_moved * share, "a refill moves too much")
        self._hold(Holdings(capacity, copies))

    def serve(self, requests: Chunk) -> tuple[Array, Array]:
        """For each request, the storage that serves it or 0, and the row that it is sent to."""
        cache, row = np.zeros((2, len(requests.nodes)), np.uint32)
        _serve(self.routes, self._nearest, self._first_copy, self._holder, requests, cache, row)
        return cache, row


@kernel
def _serve(
    routes: Routes,
    nearest: bool,
    first_copy: Ints,
    holder: Array,
    requests: Chunk,
    served_by: Array,
    sent_to: Array,
) -> None:
    """A request takes time in proportion to its object's copies, for each storage that it asks."""
    for index in range(len(requests.nodes)):
        client, item = requests.nodes[index], requests.objects[index]
        row = unsigned(routes.origin_row[item] if len(routes.origin_row) else 0)
        first, last, server = first_copy[item], first_copy[item + 1], unsigned(0)
        if nearest:
            for copy in range(first, last):
                own_row = unsigned(routes.cache_row + holder[copy])
                if routes.distance[own_row, client] < routes.distance[row, client]:
                    server, row = holder[copy], own_row
        else:
            asked = routes.first_cache[row, client] if last > first else server
            while asked and not server:
                for copy in range(first, last):
                    if holder[copy] == asked:
                        server = asked
                asked = routes.next_cache[row, asked]
        served_by[index], sent_to[index] = server, row
