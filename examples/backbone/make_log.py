"""Print two made-up weeks of downloads on Abilene, as the caches of nodes.csv would log them.

network.csv has the links of Abilene from the Internet Topology Zoo (Knight et al. 2011), with
distances in milliseconds and the speed of OC-192 rounded to 10 Gbit/s. The origin is in New York.
"""

import csv
from collections import OrderedDict
from datetime import datetime, timedelta
from pathlib import Path

import networkx as nx
import numpy as np

REQUESTS, LIBRARY, RELEASES, DAYS = 250_000, 40_000, 200, 14
# Each city's share of the requests, and the hour (UTC) of its evening peak.
CITIES = {
    "Washington DC": (10, 1),
    "Atlanta": (12, 1),
    "Chicago": (14, 2),
    "Indianapolis": (5, 2),
    "Kansas City": (5, 2),
    "Houston": (12, 2),
    "Denver": (7, 3),
    "Los Angeles": (18, 4),
    "Sunnyvale": (10, 4),
    "Seattle": (7, 4),
}


def table(name):
    with Path(__file__).with_name(name).open() as file:
        return list(csv.reader(file))[1:]


def zipf_draws(rng, count, skew):
    weight = np.arange(3, count + 3) ** -skew
    return rng.choice(count, REQUESTS, p=weight / weight.sum())


def requests():
    """In the order of time: the hour, the city, the object and its size."""
    rng, (share, peak) = np.random.default_rng(0), np.transpose(list(CITIES.values()))
    city = rng.choice(len(CITIES), REQUESTS, p=share / share.sum())
    is_new, release = rng.random(REQUESTS) < 0.3, zipf_draws(rng, RELEASES, 0.6)
    item = np.where(is_new, LIBRARY + release, zipf_draws(rng, LIBRARY, 0.95))
    fading = rng.uniform(0, DAYS, RELEASES)[release] + rng.exponential(2, REQUESTS)
    day = np.where(is_new, fading, rng.uniform(0, DAYS, REQUESTS)).astype(int) % DAYS
    hour = 24 * day + (peak[city] + rng.vonmises(0, 1, REQUESTS) * 12 / np.pi) % 24
    size = rng.lognormal(np.log(3e9), 0.4, LIBRARY + RELEASES).astype(int)
    return sorted(zip(hour, np.array(list(CITIES))[city], item, size[item], strict=True))


if __name__ == "__main__":
    graph = nx.Graph((a, b, {"weight": float(ms)}) for a, b, ms, _ in table("network.csv"))
    room = {node: float(size.removesuffix("TB")) * 1e12 for node, size in table("nodes.csv")}
    held, ways = (
        {node: OrderedDict() for node in room},
        nx.shortest_path(graph, target="New York", weight="weight"),
    )
    print("time,node,host,url,size,cache_status")
    for hour, city, item, size in requests():
        status = "MISS"
        for position, node in enumerate(node for node in ways[city] if node in held):
            if item in held[node]:
                held[node].move_to_end(item)
                status = "MISS" if position else "HIT"
                break
            held[node][item], room[node] = size, room[node] - size
            while room[node] < 0:
                room[node] += held[node].popitem(last=False)[1]
        time, host = datetime(2026, 6, 1) + timedelta(hours=hour), "films" if item % 3 else "games"
        print(f"{time:%Y-%m-%dT%H:%M:%SZ},{city},{host}.example,/{item},{size},{status}")
