"""Networks whose capacities follow from the loads that a log puts on them."""

import pandas as pd


def with_capacities(network, links, capacity):
    """An edge list with a ``capacity`` for each row of the table ``links``. 0 is no limit."""
    ends = [frozenset(pair) for pair in zip(links.source, links.target, strict=True)]
    by_link = dict(zip(ends, capacity, strict=True))
    own = (by_link[frozenset(pair)] for pair in zip(network.source, network.target, strict=True))
    return network.assign(capacity=[f"{bits:.0f}" if bits >= 1 else "" for bits in own])


def with_ring(network):
    """The made-up CDN of ``habits``, with a link from each region to the next."""
    regions = list(network.target[network.source == "origin"])
    ring = {frozenset(pair) for pair in zip(regions, regions[1:] + regions[:1], strict=True)}
    links = [(*pair, 100) for pair in sorted(map(sorted, ring))]
    return pd.concat([network, pd.DataFrame(links, columns=network.columns)], ignore_index=True)
