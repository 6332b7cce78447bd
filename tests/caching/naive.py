"""Caches in plain Python. A dictionary keeps its keys oldest first, and maps each to its size."""

import math
from collections import Counter

import networkx as nx

MASK = 2**64 - 1


def scrambled(number):
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 & MASK
    number = (number ^ number >> 27) * 0x94D049BB133111EB & MASK
    return ((number ^ number >> 31) >> 11) / 2**53


def splitmix(seed):
    while True:
        seed = seed + 0x9E3779B97F4A7C15 & MASK
        yield scrambled(seed)


def total(*queues):
    return sum(sum(queue.values()) for queue in queues)


def shift(source, target=None, item=None):
    """Take an item, by default the oldest, from a queue, and put it at the end of another."""
    item = next(iter(source)) if item is None else item
    size = source.pop(item)
    if target is not None:
        target[item] = size
    return item


class Fifo:
    def __init__(self, capacity, draws):
        self.capacity, self.draws, self.counts = capacity, draws, Counter()
        self.queues, self.ghosts = [{}, {}, {}, {}], [{}, {}]
        self.main, self.hand, self.level, self.clock = self.queues[0], None, 0, 0

    def queue_of(self, item):
        return next((queue for queue in self.queues if item in queue), None)

    def lacks(self, size):
        return total(*self.queues) + size > self.capacity

    def outsize(self, size, limit):
        return size > limit and size * sum(map(len, self.queues)) > total(*self.queues)

    def hit(self, item):
        self.counts[item] += 1

    def remove(self, item):
        del self.queue_of(item)[item]
        del self.counts[item]

    def victim(self):
        return next(iter(self.main))

    def admit(self, item, size):
        while self.lacks(size):
            self.remove(self.victim())
        self.main[item] = size


class Lru(Fifo):
    def hit(self, item):
        self.counts[item] += 1
        shift(self.main, self.main, item)


class Lfu(Lru):
    def victim(self):
        return min(self.main, key=self.counts.__getitem__)


class Clock(Fifo):
    def victim(self):
        while self.counts.pop(item := next(iter(self.main)), 0):
            shift(self.main, self.main)
        return item


class Sieve(Fifo):
    def victim(self):
        order = list(self.main)
        at = 0 if self.hand is None else order.index(self.hand)
        while self.counts.pop(order[at], 0):
            at = (at + 1) % len(order)
        self.hand = order[at]
        return order[at]

    def remove(self, item):
        if self.hand == item:
            self.hand = [*self.main, None][list(self.main).index(item) + 1]
        super().remove(item)


class Random(Fifo):
    """The last object fills a gap, unless the newcomer does."""

    def put(self, items):
        self.main.clear()
        self.main.update(items)

    def remove(self, item):
        items = list(self.main.items())
        items[list(self.main).index(item)] = items[-1]
        self.put(items[:-1])

    def admit(self, item, size):
        while self.lacks(size):
            items = list(self.main.items())
            at = int(next(self.draws) * len(items))
            if not self.lacks(size - items[at][1]):
                self.put([*items[:at], (item, size), *items[at + 1 :]])
                return
            self.remove(items[at][0])
        self.main[item] = size


class Gdsf(Lru):
    def hit(self, item):
        super().hit(item)
        self.ghosts[0][item] = self.level + self.counts[item] / self.main[item]

    def admit(self, item, size):
        self.main[item] = size
        self.hit(item)
        while self.lacks(0):
            victim = min(self.main, key=self.ghosts[0].get)
            self.level = self.ghosts[0][victim]
            self.remove(victim)


class Slru(Fifo):
    def hit(self, item):
        own = next(n for n, queue in enumerate(self.queues) if item in queue)
        segment = min(own + 1, 3)
        shift(self.queues[own], self.queues[segment], item)
        self.overflow(segment)

    def overflow(self, segment):
        while segment and total(self.queues[segment]) > self.capacity / 4:
            shift(self.queues[segment], self.queues[segment - 1])
            self.overflow(segment - 1)

    def admit(self, item, size):
        if not self.outsize(size, self.capacity / 4):
            while self.lacks(size):
                shift(next(filter(None, self.queues)))
            roomy = (queue for queue in self.queues if total(queue) + size <= self.capacity / 4)
            next(roomy, self.main)[item] = size


class TwoQueues(Fifo):
    def hit(self, item):
        if item in self.main:
            shift(self.main, self.main, item)

    def admit(self, item, size):
        first, ghosts, target = self.queues[1], self.ghosts[0], self.capacity // 4
        if self.outsize(size, target):
            return
        returns = ghosts.pop(item, 0)
        while self.lacks(size):
            if total(first) > target or not self.main:
                shift(first, ghosts)
                while total(ghosts) > self.capacity // 2:
                    shift(ghosts)
            else:
                shift(self.main)
        while returns and self.main and total(self.main) + size > self.capacity - target:
            shift(self.main)
        (self.main if returns else first)[item] = size


class Arc(Fifo):
    def hit(self, item):
        shift(self.queue_of(item), self.queues[1], item)

    def admit(self, item, size):
        (t1, t2, _, _), (b1, b2) = self.queues, self.ghosts
        in_b1, in_b2 = item in b1, item in b2
        if in_b1:
            self.level = min(self.capacity, self.level + max(1, total(b2) / total(b1)))
        if in_b2:
            self.level = max(0, self.level - max(1, total(b1) / total(b2)))
        returns = b1.pop(item, 0) or b2.pop(item, 0)
        while self.lacks(size):
            if not returns and total(t1, b1) + size > self.capacity:
                if not b1:
                    shift(t1)
                    continue
                shift(b1)
            elif not returns and b2 and total(t1, t2, b1, b2) >= 2 * self.capacity:
                shift(b2)
            if not t2 or (t1 and (total(t1) > self.level or (total(t1) == self.level and in_b2))):
                shift(t1, b1)
            else:
                shift(t2, b2)
        (t2 if returns else t1)[item] = size


class S3Fifo(Fifo):
    def admit(self, item, size):
        small, ghosts, target = self.queues[1], self.ghosts[0], self.capacity // 10
        if self.outsize(size, target):
            return
        returns = ghosts.pop(item, 0)
        while self.lacks(size):
            self.clock += 1
            if total(self.main) > self.capacity - target or not small:
                while hits := self.counts.pop(next(iter(self.main)), 0):
                    self.counts[shift(self.main, self.main)] = min(hits, 3) - 1
                shift(self.main)
                continue
            while small and self.counts.pop(next(iter(small)), 0) >= 2:
                shift(small, self.main)
            if small:
                shift(small, ghosts)
                while total(ghosts) > self.capacity * 9 // 10:
                    shift(ghosts)
        warming_up = not self.clock and total(small) >= target
        (self.main if returns or warming_up else small)[item] = size


class TinyLfu(Fifo):
    def count(self, item):
        self.counts[item] = min(15, self.counts[item] + 1)

    def age(self):
        self.clock += 1
        if self.clock >= 10 * sum(map(len, self.queues)):
            self.clock, self.counts = 0, Counter({k: n // 2 for k, n in self.counts.items()})

    def hit(self, item):
        window, probation, protected, _ = self.queues
        self.count(item)
        shift(self.queue_of(item), window if item in window else protected, item)
        while total(protected) > 0.8 * 0.99 * self.capacity:
            shift(protected, probation)
        self.age()

    def admit(self, item, size):
        window, probation, protected, _ = self.queues
        self.count(item)
        window[item] = size
        while total(window) > 0.01 * self.capacity:
            candidate = next(iter(window))
            while self.lacks(0) and (queue := probation or protected):
                if self.counts[next(iter(queue))] >= self.counts[candidate]:
                    break
                shift(queue)
            shift(window, None if self.lacks(0) else probation)
        while self.lacks(0):
            shift(probation or protected)
        self.age()


POLICIES = {
    "lru": Lru,
    "fifo": Fifo,
    "lfu": Lfu,
    "sieve": Sieve,
    "clock": Clock,
    "slru": Slru,
    "2q": TwoQueues,
    "arc": Arc,
    "s3fifo": S3Fifo,
    "tinylfu": TinyLfu,
    "gdsf": Gdsf,
    "random": Random,
}


class Network:
    """Caches on a NetworkX graph in which no two paths are equally long."""

    def __init__(self, graph, capacity, origin, size, spec, seed, largest=math.inf):
        self.graph, self.origin, self.size, self.spec = graph, origin, size, spec
        self.draws, self.largest, self.uses, self.expiry = splitmix(seed), largest, Counter(), {}
        useless = set(origin) if len(set(origin)) == 1 else set()
        self.capacity = {v: c for v, c in enumerate(capacity) if c and v not in useless}
        self.caches = {v: POLICIES[spec.policy](c, self.draws) for v, c in self.capacity.items()}
        self.paths = dict(nx.all_pairs_dijkstra_path(graph))
        with_clients = nx.Graph([*graph.edges, *((v, f"client {v}") for v in graph)])
        self.central = {v: round(x, 9) for v, x in nx.betweenness_centrality(with_clients).items()}

    def fail(self, caches, links):
        self.paths = dict(nx.all_pairs_dijkstra_path(nx.restricted_view(self.graph, [], links)))
        self.caches = {v: cache for v, cache in self.caches.items() if v not in caches}

    def length(self, one, other):
        if other not in self.paths[one]:
            return math.inf
        return nx.path_weight(self.graph, self.paths[one][other], "weight")

    def fresh(self, node, item, now):
        return self.caches[node].queue_of(item) is not None and now < self.expiry[node, item]

    def serve(self, client, item, now):
        """The node of the serving cache or None, the nodes passed, and the caches asked."""
        origin, route = self.origin[item], self.spec.route
        way = self.paths[client][origin]
        if route == "nearest":
            holders = [v for v in self.caches if self.fresh(v, item, now)]
            way = self.paths[client][min([origin, *holders], key=lambda v: self.length(client, v))]
        asked = [v for v in way if v in self.caches and v != origin][
            : 1 if route == "edge" else None
        ]
        if route == "hash":
            spot, home = scrambled(item + 1) * sum(self.capacity.values()), origin
            for home, capacity in self.capacity.items():  # noqa: B007
                if (spot := spot - capacity) < 0:
                    break
            works = home in self.caches and home in self.paths[client]
            asked = [home] if works and origin not in (home, client) else []
            way = self.paths[client][home] + self.paths[home][origin][1:] if asked else way
        server = next((v for v in asked if self.fresh(v, item, now)), None)
        missed = asked if server is None else asked[: asked.index(server)]
        expired = [v for v in missed if self.caches[v].queue_of(item) is not None]
        for node in expired:
            self.caches[node].remove(item)
        if server is not None:
            self.caches[server].hit(item)
            way = way[: way.index(server) + 1]
        for node in missed if self.size[item] <= self.largest else ():
            stores = self.chosen(node, missed, server, way, origin)
            stores &= self.size[item] <= self.capacity[node]
            if node not in expired:
                self.uses[node, item] += 1
                stores &= self.uses[node, item] >= self.spec.min_uses
                self.uses[node, item] *= not stores
            if stores:
                self.caches[node].admit(item, self.size[item])
                own = now + (self.spec.ttl or math.inf)
                self.expiry[node, item] = own if server is None else self.expiry[server, item]
        return server, way, missed + [server] * (server is not None)

    def chosen(self, node, missed, server, way, origin):
        if self.spec.copy == "random":
            return next(self.draws) < self.spec.copy_probability
        if self.spec.copy == "probcache":
            before = None if self.spec.route == "hash" else way[way.index(node) + 1]
            nodes = [*missed[: missed.index(node) + 1], *[before] * (before != origin)]
            onward = sum(self.capacity[v] for v in nodes if v in self.caches)
            x, c = len(missed) - missed.index(node), len(missed) + (server is not None)
            return next(self.draws) < onward / (10 * self.capacity[node]) * (x / c) ** c
        central = max(missed, key=self.central.get)
        return {"everywhere": True, "down": node == missed[-1], "central": node == central}[
            self.spec.copy
        ]
