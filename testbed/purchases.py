"""Small questions of what to buy, and the cheapest of all assignments of servers."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import yaml

import scap_cli
from scap_cli.caching.spec import Simulate
from scap_cli.problems.designs import Scenarios
from scap_cli.simulation.bill import bill
from scap_cli.simulation.design import Design
from scap_cli.simulation.simulate import simulate
from testbed.common import write

REQUESTS, OBJECTS, GIGABYTE = 1500, 150, 10**9


def write_case(folder, seed, sites):
    """The options of a plan for LRU caches. At its prices some storage pays, but not all."""
    rng, folder = np.random.default_rng(seed), Path(folder)
    names = ["origin", *(f"n{number}" for number in range(sites))]
    links = [(names[rng.integers(n + 1)], names[n + 1], rng.integers(1, 9)) for n in range(sites)]
    weight = np.arange(1, OBJECTS + 1) ** -rng.uniform(0.6, 1.1)
    size = np.ceil(rng.lognormal(0, 0.5, OBJECTS) * GIGABYTE).astype(int)
    items = rng.choice(OBJECTS, REQUESTS, p=weight / weight.sum())
    nodes = rng.choice(names[1:], REQUESTS, p=rng.dirichlet(np.full(sites, 2)))
    log = zip(np.sort(rng.integers(0, 3 * 86400, REQUESTS)), nodes, items, size[items], strict=True)
    small, monthly = int(rng.integers(25, 45)), rng.uniform(20, 120)
    servers = [
        {"name": "small", "storage": f"{small}GB", "monthly": round(monthly, 2)},
        {
            "name": "large",
            "storage": f"{3 * small}GB",
            "monthly": round(monthly * rng.uniform(2, 3.2), 2),
        },
    ]
    if seed % 3 == 0:
        servers[0]["throughput"] = f"{rng.integers(100, 300)}Mbps"
    prices = {"currency": "USD", "servers": servers, "site": int(rng.integers(0, 60))}
    prices |= {
        "egress": f"{rng.uniform(0, 0.08):.4f}/GB",
        "transit": f"{rng.uniform(0, 8):.2f}/Mbps",
    }
    today = [(rng.choice(names[1:]), f"{small * rng.integers(1, 4)}GB")]
    return {
        "topology": write(folder / "net.csv", [("source", "target", "distance"), *links]),
        "origin": "origin",
        "demand": write(folder / "log.csv", [("time", "node", "object", "size"), *log]),
        "nodes": write(folder / "today.csv", [("node", "capacity"), *today]),
        "prices": write(folder / "prices.yaml", yaml.safe_dump(prices)),
        "keep_current": seed % 4 == 1,
        "max_sites": 2 if seed % 5 == 2 else None,
        "mode": "cache",
        "copy": "everywhere",
    }


def bills_of_case(folder, seed, sites):
    """On the whole log: the plan's, the least of all, today's, and that of no purchase."""
    with warnings.catch_warnings(action="ignore"):
        plan = scap_cli.plan(**write_case(folder, seed, sites))
        config = yaml.safe_load(plan.config)
        instance = scap_cli.instance(config)
    question, names = instance.loads, instance.node_names
    scenario = Scenarios(instance, question.network, question.draws, False).for_design(True)

    def monthly(capacity):
        design = Design(np.array(capacity, float), caches=Simulate())
        return bill(design.capacity, simulate(design, scenario), question.tariff).total

    today, (small, large) = (
        instance.storage.given,
        (k.storage for k in question.tariff.prices.servers),
    )
    owned = today * config.get("keep_current", False)
    amounts = {a * small + b * large for a in range(10) for b in range(4)}
    amounts = [each for each in amounts if each < instance.workload.sizes.sum() + large]
    every = (np.add(owned, [0, *own]) for own in itertools.product(amounts, repeat=sites))
    least = min(monthly(c) for c in every if np.count_nonzero(c) <= config.get("max_sites", sites))
    planned = plan.allocation.query("algorithm == 'recommended'").set_index("node").storage
    return monthly([planned.get(name, 0) for name in names]), least, monthly(today), monthly(owned)
