"""LRU caches on a tree with passes, lifetimes and slices, written with dictionaries."""

import itertools
import math
from collections import Counter, OrderedDict
from typing import NamedTuple

OVERHEAD = {None: 0, "nginx": 430, "varnish": 224}


class Request(NamedTuple):
    """``span`` is the first byte of a range and the one after its last."""

    time: float
    node: str
    url: str
    span: tuple[int, int] | None = None
    bypassed: bool = False


class Item(NamedTuple):
    size: int
    lifetime: float | None  # None if it passes
    revalidates: bool = False


class Tree:
    """``parent`` leads to the node ``origin``. ``placed`` is by node, for fixed contents."""

    def __init__(self, parent, capacity, items, rules, placed=None, start=0):
        self.parent, self.capacity, self.items, self.rules = parent, capacity, items, rules
        self.software, self.is_placed = rules.get("software"), placed is not None
        # By node and key: the room taken, the expiry, and nginx's uses while it has no copy.
        self.held = {node: OrderedDict() for node in capacity}
        for node, urls in (placed or {}).items():
            for url in urls:
                self.held[node][url, 0] = [0, start + (items[url].lifetime or 0), None]
        self.uses, self.link_bytes, self.link_requests = Counter(), Counter(), Counter()
        self.requests = self.hits = self.sent = 0

    def way(self, node):
        return [] if node == "origin" else [node, *self.way(self.parent[node])]

    def serve(self, request):
        item, way = self.items[request.url], self.way(request.node)
        first, stop = request.span or (0, item.size)
        self.requests, self.sent = self.requests + 1, self.sent + stop - first
        caches = [node for node in way if node in self.capacity]
        never_fresh = item.lifetime == 0 and (self.software or not item.revalidates)
        if request.bypassed or item.lifetime is None or never_fresh or not caches:
            self.carry(way, stop - first)
            return
        if self.software == "varnish":
            self.free_expired(request.time)
        self.carry(way[: way.index(caches[0])], stop - first)
        length, servers = self.rules.get("slice", item.size), []
        for piece in range(first // length, math.ceil(stop / length)):
            size = min(length, item.size - piece * length)
            servers.append(self.fetch(request, caches, piece, size, stop - first))
        self.hits += "origin" not in servers

    def carry(self, nodes, amount):
        """Over the links above these nodes."""
        for node in nodes:
            self.link_bytes[node] += amount
            self.link_requests[node] += 1

    def free_expired(self, now):
        for held in self.held.values():
            for key in [k for k, (_, expiry, _) in held.items() if expiry <= now]:
                if not self.items[key[0]].revalidates:
                    del held[key]

    def fetch(self, request, caches, piece, size, carried):
        item, key, now = self.items[request.url], (request.url, piece), request.time

        def is_fresh(node):
            copy = self.held[node].get(key)
            return copy and copy[2] is None and now < copy[1]

        missed = list(itertools.takewhile(lambda node: not is_fresh(node), caches))
        server = [*caches, "origin"][len(missed)]
        expiry = now + item.lifetime
        if server != "origin":
            self.held[server].move_to_end(key)
            source = self.held[server][key][1]
            if self.software is None:
                expiry = source
            elif self.software == "varnish" and source < math.inf:
                expiry -= math.floor(now - (source - item.lifetime))
        if self.software == "nginx" and item.lifetime < math.inf:
            expiry = math.floor(now) + math.ceil(item.lifetime) + 1
        for node, above in zip(missed, [*missed[1:], server], strict=False):
            is_chosen = self.rules.get("copy") != "down" or above == server
            carried = self.store(node, key, size, expiry, is_chosen, carried)
            way = self.way(node)
            self.carry(way[: [*way, "origin"].index(above)], carried)
        return server

    def store(self, node, key, size, expiry, is_chosen, carried):
        """Returns the bytes that the node fetches."""
        held, item, uses = self.held[node], self.items[key[0]], self.rules.get("min_uses", 1)
        is_expired = key in held and held[key][2] is None
        if is_expired and (item.revalidates or self.software == "nginx" or self.is_placed):
            held[key][1] = expiry
            held.move_to_end(key)
            return 0 if item.revalidates else size
        if self.is_placed:
            return carried
        room = size + OVERHEAD[self.software]
        room += -room % 4096 * (self.software == "nginx")
        is_small = item.size <= self.rules.get("max_size", math.inf)
        stores = is_chosen and is_small and room <= self.capacity[node]
        if is_expired:
            del held[key]
        elif self.software == "nginx" and uses > 1:
            held[key] = [0, math.inf, held.pop(key, [0, 0, 0])[2] + 1]
            if held[key][2] < uses:
                return size if "slice" in self.rules else carried
        elif is_small:
            self.uses[node, key] += 1
            stores &= self.uses[node, key] >= uses
            self.uses[node, key] *= not stores
        if stores:
            held.pop(key, None)
            while sum(copy[0] for copy in held.values()) + room > self.capacity[node]:
                held.popitem(last=False)
            held[key] = [room, expiry, None]
        return size
