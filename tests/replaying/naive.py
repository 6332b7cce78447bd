"""A plan's folder, replayed with dictionaries from nothing but its files."""

from pathlib import Path

import networkx as nx
import pandas as pd
import yaml

from scap_cli.base.names import natural
from tests.caching.naive import POLICIES
from tests.support import rows


def replayed(folder, network, log, holdout):
    """For each scored request its distance, bytes sent and whether it hit; and the bytes filled.

    The network is a tree with the origin ``origin``. ``log`` has time, node, object and size,
    and no status, so each request weighs the largest size of its object.
    """
    design = yaml.safe_load(Path(folder, "design.yaml").read_text())
    graph = nx.from_pandas_edgelist(pd.read_csv(network), edge_attr="distance")
    far = dict(nx.all_pairs_dijkstra_path_length(graph, weight="distance"))
    ways, log = dict(nx.all_pairs_shortest_path(graph)), log.sort_values("time", kind="stable")
    log = log.astype({"object": str})
    storage = {node: float(text.removesuffix(" B")) for node, text in design["storage"].items()}
    cut, size = round(len(log) * (1 - holdout)), log.groupby("object")["size"].max().to_dict()
    if design["mode"] == "cache":
        return _through_caches(design, storage, log, size, ways, far)[cut:], 0

    held, algorithm = {}, design["contents"]["algorithm"]
    for row in rows(Path(folder, "placement.csv")):
        if row["algorithm"] == algorithm:
            held.setdefault(row["object"], set()).add(row["node"])
    moves = rows(Path(folder, "schedule.csv")) if design["mode"] == "refill" else []
    moves = moves[sum(map(len, held.values())) :][::-1]
    shown, served, filled = log[:cut].groupby("object")["size"].max().to_dict(), [], 0
    for time, node, item, logged in log[cut:].itertuples(index=False):
        while moves and float(moves[-1]["time"]) <= time:
            move = moves.pop()
            holders = held.setdefault(move["object"], set())
            {"add": holders.add, "drop": holders.remove}[move["action"]](move["node"])
            filled += shown[move["object"]] * (move["action"] == "add")
        reached = graph if design["routing"] == "nearest" else ways[node]["origin"]
        holders = [each for each in held.get(item, ()) if each in reached]
        server = min(["origin", *holders], key=far[node].get)
        served.append((far[node][server], size[item], server != "origin"))
        shown[item] = max(shown.get(item, 0), logged)
    return served, filled


def _through_caches(design, storage, log, size, ways, far):
    caches = {node: POLICIES[design["policy"]](room, None) for node, room in storage.items()}
    # Of two holders that are equally far, the one with fewer hops serves, then the first by name.
    by_distance = {
        v: sorted(caches, key=lambda c, v=v: (far[v][c], len(ways[v][c]), natural(c))) for v in far
    }
    served = []
    for _, node, item, _ in log.itertuples(index=False):
        end = "origin"
        if design["route"] == "nearest":
            nearer = (c for c in by_distance[node] if far[node][c] < far[node]["origin"])
            end = next((c for c in nearer if caches[c].queue_of(item) is not None), end)
        asked = [each for each in ways[node][end] if each in caches]
        server = next((c for c in asked if caches[c].queue_of(item) is not None), "origin")
        missed = asked[: [*asked, "origin"].index(server)]
        if server != "origin":
            caches[server].hit(item)
        for cache in missed if design["copy"] == "everywhere" else missed[-1:]:
            if size[item] <= storage[cache]:
                caches[cache].admit(item, size[item])
        served.append((far[node][server], size[item], server != "origin"))
    return served
