"""A made-up CDN whose traffic has daily cycles, flash crowds and regional tastes."""

from pathlib import Path

import numpy as np

from testbed.common import write

DAY, START = 86_400, 1_767_225_600


def write_cdn(folder, seed, requests, sites, days=10, skew=0.8, crowds=0.1, tail=1.5):
    """network.csv and log.csv. ``crowds`` is the share of the requests in flash crowds.

    ``tail`` is the index of the sizes' Pareto distribution.
    """
    rng, regions = np.random.default_rng(seed), max(2, sites // 6)
    region = np.arange(sites) % regions
    links = [("origin", f"region{r}", rng.integers(30, 90)) for r in range(regions)]
    links += [(f"region{region[s]}", f"site{s}", rng.integers(1, 12)) for s in range(sites)]

    # Each region is busiest at its own hour.
    load = rng.gamma(2, size=sites)
    site = rng.choice(sites, requests, p=load / load.sum())
    hour = rng.vonmises(2 * np.pi * region[site] / regions, 1) / (2 * np.pi) % 1
    time = (rng.integers(days, size=requests) + hour) * DAY

    # Half of the requests follow a ranking of their region's own, the others a shared one.
    objects = max(100, requests // 5)
    weight = (np.arange(objects) + 3.0) ** -skew
    item = rng.choice(objects, requests, p=weight / weight.sum())
    tastes = np.argsort(np.arange(objects) * rng.lognormal(0, 2, (regions, objects)))
    item = np.where(rng.random(requests) < 0.5, tastes[region[site], item], item)

    # A crowd comes for a new object, and is over within hours.
    count = 12 * days
    in_crowd, pull = rng.random(requests) < crowds, rng.pareto(2, count) + 0.2
    crowd = rng.choice(count, in_crowd.sum(), p=pull / pull.sum())
    since = rng.gamma(2, 3600, len(crowd))
    time[in_crowd] = (rng.uniform(0, days * DAY, count)[crowd] + since) % (days * DAY)
    item[in_crowd] = objects + crowd

    size = np.ceil(20_000 * (1 + rng.pareto(tail, objects + count))).astype(int)
    order = np.argsort(time)
    rows = zip((START + time[order]).round(2), site[order], item[order], strict=True)
    log = [(at, f"site{s}", f"/o/{k}", size[k]) for at, s, k in rows]
    write(Path(folder, "network.csv"), [("source", "target", "distance"), *links])
    write(Path(folder, "log.csv"), [("time", "node", "object", "size"), *log])
    return Path(folder)
